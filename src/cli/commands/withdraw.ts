import type { Command } from 'commander';
import { toId } from '../../pidf/ids.js';
import { usageError } from '../flags.js';
import { withAgent } from '../presence/agent-session.js';
import { addSipFlags, type ConnectionFlags, sipConnectionFrom } from '../presence/connection-flags.js';
import { ONCE_ID } from '../presence/once.js';
import { print } from '../terminal.js';

const HELP = `
A publisher that is still running publishes again at its next update. Stop it instead.

Example:
  geopresence withdraw --as sip:alice@example.com
  geopresence withdraw --as sip:alice@example.com --id laptop`;

export function define(command: Command): void {
  command
    .description('Take down what "publish --once" left.')
    .option('--id <id>', 'the id that it was published with', ONCE_ID);
  addSipFlags(command);
  command.addHelpText('after', HELP).action(run);
}

async function run(flags: ConnectionFlags & { readonly id: string }): Promise<void> {
  const { id } = flags;
  if (toId(id) !== id) throw usageError('--id must be letters, digits, "-", "_" and ".", from a letter on.');
  const connection = await sipConnectionFrom(flags);
  await withAgent({ ...connection, once: true }, async (agent) => {
    const found = await agent.withdraw(id);
    const what = `"${id}" of ${connection.identity}`;
    if (found === undefined) print(`published a closed tuple in place of ${what}; this server cannot remove it`);
    else print(found ? `withdrew ${what}` : `nothing was published as ${what}`);
  });
}
