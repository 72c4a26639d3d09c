import type { Command } from 'commander';
import { integerFlag, usageError } from '../flags.js';
import { interruption } from '../interruption.js';

export function define(command: Command): void {
  command
    .description('Show the whole story on an embedded server, over real sockets, then exit.')
    .option('--web', 'instead, leave the console running with a few simulated people on the move')
    .option('--port <port>', 'the port for --web', integerFlag(0, 65_535))
    .addHelpText('after', '\nExample:\n  geopresence demo --web')
    .action(async ({ web, port }: { web?: boolean; port?: number }) => {
      if (web) return (await import('../demo/web.js')).runWebDemo({ port }, interruption());
      if (port !== undefined) throw usageError('--port goes with --web.');
      return (await import('../demo/story.js')).tellStory();
    });
}
