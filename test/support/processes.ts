import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { ROOT } from './needs.js';

const running = new Set();
const folders = [];
process.on('exit', () => {
  for (const child of running) child.kill();
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});
process.on('SIGTERM', () => process.exit(1));

/** A scratch folder that is removed when the test file ends. */
export function scratch() {
  folders.push(mkdtempSync(join(tmpdir(), 'geopresence-')));
  return folders.at(-1);
}

/** Waits for something that real sockets or processes bring about, and returns the first truthy result. */
export async function until(check, what = String(check), limitMs = 30_000) {
  for (const end = Date.now() + limitMs; ; await pause(5)) {
    const result = await check();
    if (result) return result;
    if (Date.now() > end) throw new Error(`gave up waiting for ${typeof what === 'function' ? what() : what}`);
  }
}

/** Starts a program, which is ended at the latest when the test file ends. */
export function start(program, args, { input, env, cwd = ROOT } = {}) {
  // Coverage merges counts by offset, so source that is compiled with other settings would spoil it.
  const unmeasured = env?.TSX_TSCONFIG_PATH && { NODE_V8_COVERAGE: '' };
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env, ...unmeasured } });
  running.add(child);
  const output = { stdout: [], stderr: [] };
  for (const name in output) child[name].on('data', (chunk) => output[name].push(chunk));
  child.stdin.on('error', () => {}).end(input);
  const text = (name) => Buffer.concat(output[name]).toString();
  const done = once(child, 'close').then(([status]) => {
    running.delete(child);
    return { status, stdout: text('stdout'), stderr: text('stderr'), bytes: Buffer.concat(output.stdout) };
  });
  const all = () => text('stdout') + text('stderr');
  return {
    pid: child.pid,
    done,
    output: all,
    printed: (pattern) =>
      until(
        () => pattern.exec(all()),
        () => `${pattern} in:\n${all()}`,
      ),
    closeOutput: () => child.stdout.destroy(),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return done;
    },
  };
}

// npm's test and bench scripts build first and use the build; a file run by hand uses the source.
export const CLI = ['test', 'test:release', 'bench'].includes(process.env.npm_lifecycle_event)
  ? [join(ROOT, 'dist/cli/main.js')]
  : ['--import', import.meta.resolve('tsx'), join(ROOT, 'src/cli/main.ts')];

export const startCli = (args, options) => start(process.execPath, [...CLI, ...args], options);

/** Runs the command to its end: `{ status, stdout, stderr, bytes }`. */
export const cli = (args, options) => startCli(args, options).done;

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export function listening(port) {
  const accepts = () =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
      socket.on('error', () => resolve(false));
    });
  return until(accepts, `port ${port} to open`);
}
