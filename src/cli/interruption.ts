let controller: AbortController | undefined;

/**
 * Aborts on Ctrl-C, SIGTERM or the closing of the terminal, so that a command can tidy up. A second Ctrl-C or SIGTERM
 * ends the process at once.
 */
export function interruption(): AbortSignal {
  controller ??= new AbortController();
  const abort = (): void => controller?.abort();
  const interrupt = (): void => {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    abort();
  };
  // One hang-up can come twice, from the shell and from the kernel.
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt).on('SIGHUP', abort);
  // Node aborts, and may dump core, if it exits normally once its terminal is gone. Dying of the signal avoids that.
  process.once('SIGHUP', () => process.once('exit', () => process.off('SIGHUP', abort).kill(process.pid, 'SIGHUP')));
  return controller.signal;
}

/** Ends the command, after letting it tidy up if it has asked to. */
export function leave(exitCode: number): void {
  process.exitCode ||= exitCode;
  if (controller) controller.abort();
  else process.exit();
}
