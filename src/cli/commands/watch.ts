import type { Command } from 'commander';
import type { WatchEvent } from '../../agent/watch/events.js';
import { canonicalAddress, readableAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { numberFlag } from '../flags.js';
import { withAgent } from '../presence/agent-session.js';
import { addSipFlags, addressFrom, type ConnectionFlags, sipConnectionFrom } from '../presence/connection-flags.js';
import { describeEvent, hintFor } from '../presence/watch-output.js';
import { addUnsealFlags, unsealerFrom, type UnsealFlags } from '../sealing/seal-flags.js';
import { print, tell } from '../terminal.js';

interface Flags extends ConnectionFlags, UnsealFlags {
  readonly json?: boolean;
  readonly once?: boolean;
  readonly moved?: number;
  readonly maxRate?: number;
  readonly minRate?: number;
  readonly adaptiveMinRate?: number;
  readonly language?: string;
}

const EXAMPLES = `
Example:
  geopresence watch sip:alice@example.com --as sip:bob@example.com
  geopresence watch sip:alice@example.com sip:carol@example.com --as sip:bob@example.com --json --moved 100`;

export function define(command: Command): void {
  command
    .description("Print people's presence and location as it changes, until Ctrl-C.")
    .argument('<uri...>', 'whom to watch, such as sip:alice@example.com')
    .option('--json', 'print one JSON event a line')
    .option('--once', 'fetch the present state and exit')
    .option('--moved <metres>', 'hear only of moves at least this far', numberFlag(0, 20_000_000))
    .option('--max-rate <per-second>', 'hear at most this often; 0.1 is once in ten seconds', numberFlag(0.00001, 99))
    .option('--min-rate <per-second>', 'hear at least this often, even of no change', numberFlag(0.00001, 99))
    .option('--adaptive-min-rate <per-second>', 'hear at least this often on average', numberFlag(0.00001, 99))
    .option('--language <list>', 'the languages wanted for addresses, such as "de, en;q=0.5"');
  addSipFlags(command);
  addUnsealFlags(command);
  command.addHelpText('after', EXAMPLES).action(run);
}

async function run(uris: string[], flags: Flags): Promise<void> {
  const { json, once, moved, maxRate, minRate, adaptiveMinRate, language } = flags;
  const presentities = uris.map((uri) => addressFrom(uri, 'Whom to watch'));
  const connection = await sipConnectionFrom(flags);
  const unsealer = await unsealerFrom(flags);
  const filter = moved === undefined ? undefined : { moved };
  // Each hint is given once, and not at all about someone whose location has been seen.
  const hinted = new Set<string>();
  const located = new Set<string>();
  const failed = new Set<string>();

  await withAgent({ ...connection, unsealer, once }, async (agent) => {
    for await (const event of agent.watch(presentities, {
      once,
      filter,
      maxRate,
      minRate,
      adaptiveMinRate,
      language,
    })) {
      if (once && isFormality(event)) continue;
      if (json) print(JSON.stringify(event));
      else printInWords(event);
      if (isFailure(event, once)) failed.add(canonicalAddress(event.presentity));
      const lost = event.type === 'presence' && event.locations.length === 0 && located.has(event.presentity);
      if (event.type === 'presence' && event.locations.length > 0) located.add(event.presentity);
      const hint = lost ? undefined : hintFor(event, connection.identity);
      if (hint && !hinted.has(hint)) tell(`hint: ${hint}`);
      if (hint) hinted.add(hint);
    }
    if (failed.size > 0 && agent.state !== 'closed') {
      throw new GeopresenceError('watch-failed', `The presence of ${[...failed].join(', ')} could not be had.`);
    }
  });
}

/** A fetch begins and ends as a matter of course. */
const isFormality = (event: WatchEvent): boolean =>
  event.type === 'state' && (event.state === 'active' || event.reason === 'fetched');

const isFailure = (event: WatchEvent, once: boolean | undefined): boolean =>
  event.type === 'state'
    ? event.state === 'terminated' && event.reason !== 'invariant'
    : event.type === 'rejected' && once === true;

function printInWords(event: WatchEvent): void {
  const now = new Date();
  for (const line of describeEvent(event, now.getTime())) {
    print(oneLine(`${now.toTimeString().slice(0, 8)} ${readableAddress(event.presentity)} ${line}`));
  }
}
