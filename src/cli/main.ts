#!/usr/bin/env node
// The `geopresence` command. Each file in commands/ turns flags into a library call, and its result into output.
import { Command, CommanderError } from 'commander';
import { GeopresenceError, messageOf } from '../base/errors.js';
import { PASSWORD_HINT } from './flags.js';
import { leave } from './interruption.js';
import { packageVersion } from './package-files.js';
import { tell } from './terminal.js';

interface CommandModule {
  define(command: Command): void;
}

// Each command is loaded on demand, so that a quick one does not pay for the server's dependencies.
const COMMANDS: Record<string, [summary: string, load: () => Promise<CommandModule>]> = {
  demo: ['show the whole story on an embedded server', () => import('./commands/demo.js')],
  serve: ['run a presence server', () => import('./commands/serve.js')],
  publish: ['publish a location and keep it fresh', () => import('./commands/publish.js')],
  withdraw: ['take down what "publish --once" left', () => import('./commands/withdraw.js')],
  watch: ["print people's presence and location as it changes", () => import('./commands/watch.js')],
  allow: ['let a watcher see your location', () => import('./commands/allow.js')],
  deny: ['take all access away from a watcher', () => import('./commands/deny.js')],
  rules: ['show who may see your location', () => import('./commands/rules.js')],
  locate: ['ask a HELD server, or fetch a location URI', () => import('./commands/locate.js')],
  inspect: ['explain the locations in a file, log or capture', () => import('./commands/inspect.js')],
  convert: ['convert between PIDF-LO, JSON, GeoJSON and DHCP', () => import('./commands/convert.js')],
  seal: ['sign or encrypt a file with S/MIME', () => import('./commands/seal.js')],
  unseal: ['decrypt and verify an S/MIME body', () => import('./commands/unseal.js')],
  certs: ['make a development CA and certificates', () => import('./commands/certs.js')],
  route: ['test where emergency calls are routed', () => import('./commands/route.js')],
  answer: ['act as an answering point for test calls', () => import('./commands/answer.js')],
  check: ['find overlaps, gaps and unrouted addresses in GIS data', () => import('./commands/check.js')],
};

async function run(words: string[]): Promise<void> {
  const program = new Command('geopresence')
    .description('SIP presence with geolocation, with its usage rules enforced.')
    .version(packageVersion())
    .exitOverride()
    .showHelpAfterError('Add --help for usage and an example.')
    .addHelpText('after', '\nExample:\n  geopresence demo');
  const wanted = words[0] === 'help' ? words[1] : words[0];
  for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary);
    if (name === wanted) (await load()).define(command);
  }
  await program.parseAsync(words, { from: 'user' });
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => leave(error.code === 'EPIPE' ? 0 : 1));
// With nobody left to tell, the work must still be finished.
process.stderr.on('error', () => {});

run(process.argv.slice(2)).catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof GeopresenceError) {
    tell(`error: ${error.message} [${error.code}]`);
    if (error.code === 'authentication-failed') tell(`hint: ${PASSWORD_HINT}`);
    process.exitCode = error.code === 'usage' ? 2 : 1;
  } else {
    tell(`internal error, please report it: ${(error instanceof Error && error.stack) || messageOf(error)}`);
    process.exitCode = 1;
  }
});
