import type { Command } from 'commander';
import { accessRules } from '../../agent/rules/access-rules.js';
import { addXcapFlags, type ConnectionFlags, xcapConnectionFrom } from '../presence/connection-flags.js';
import { printRules } from '../presence/rules-output.js';
import { checkWatcher, WATCHER_HELP } from '../presence/watcher-argument.js';

const HELP = `
The watcher's subscriptions end at once and new ones are refused. A grant to their
whole domain gets an exception. A later "allow" lifts the denial.

Example:
  geopresence deny sip:mallory@example.com --as sip:alice@example.com`;

export function define(command: Command): void {
  command.description('Take all access away from a watcher.').argument('<watcher>', WATCHER_HELP);
  addXcapFlags(command).addHelpText('after', HELP).action(deny);
}

async function deny(watcher: string, flags: ConnectionFlags): Promise<void> {
  const connection = await xcapConnectionFrom(flags);
  checkWatcher(watcher, connection.identity);
  const { rules } = await accessRules(connection).deny(watcher);
  printRules(rules.slice(-1));
}
