import { isatty } from 'node:tty';

let controller: AbortController | undefined;
let isHangUp = (): boolean => true;

/** Gives SIGHUP another meaning, except when the command's terminal has really closed. */
export function onHangUp(act: () => unknown): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  isHangUp = () => !terminals.every((descriptor) => isatty(descriptor));
  process.on('SIGHUP', () => isHangUp() || act());
}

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
  const hangUp = (): void => {
    if (!isHangUp()) return;
    abort();
    // Node aborts, and may dump core, if it exits normally once its terminal is gone. Dying of the signal avoids that.
    process.once('exit', () => process.removeAllListeners('SIGHUP').kill(process.pid, 'SIGHUP'));
  };
  // One hang-up can come twice, from the shell and from the kernel.
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt).on('SIGHUP', hangUp);
  return controller.signal;
}

/** Ends the command, after letting it tidy up if it has asked to. */
export function leave(exitCode: number): void {
  process.exitCode ||= exitCode;
  if (controller) controller.abort();
  else process.exit();
}
