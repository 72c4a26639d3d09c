import { type Command, InvalidArgumentError, Option } from 'commander';
import { accessRules } from '../../agent/rules/access-rules.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { MAX_RADIUS } from '../../privacy/access-rules/edit.js';
import { CIVIC_PRECISIONS, type CivicPrecision } from '../../privacy/access-rules/ruleset.js';
import { readDateTime, writeDateTime } from '../../xml/date-time.js';
import { durationFlag, numberFlag, usageError } from '../flags.js';
import { addXcapFlags, type ConnectionFlags, xcapConnectionFrom } from '../presence/connection-flags.js';
import { printRules } from '../presence/rules-output.js';
import { checkWatcher, WATCHER_HELP } from '../presence/watcher-argument.js';
import { tell } from '../terminal.js';

interface AllowFlags extends ConnectionFlags {
  readonly precision?: CivicPrecision;
  readonly radius?: number;
  readonly retain?: Duration;
  readonly until?: string;
  readonly allowRetransmission?: boolean;
}

const HELP = `
With neither --precision nor --radius the watcher gets everything. --precision alone
gives only the address, --radius alone only the position. The grant replaces whatever
the watcher had before, a denial or a share in a domain's grant included.

Example:
  geopresence allow sip:bob@example.com --as sip:alice@example.com --precision city --radius 2000 --until 8h`;

export function define(command: Command): void {
  command
    .description('Let a watcher see your presence and location. It takes effect at once.')
    .argument('<watcher>', WATCHER_HELP)
    .addOption(new Option('--precision <level>', 'how much of the address').choices([...CIVIC_PRECISIONS].reverse()))
    .option('--radius <metres>', 'coarsen the position to a circle this large', numberFlag(1, MAX_RADIUS))
    .option('--retain <duration>', 'the longest the watcher may keep a location, such as 10m', durationFlag)
    .option('--until <time>', 'when the grant ends: 2030-01-01T18:00:00Z, or a duration from now', untilFlag)
    .option('--allow-retransmission', 'let this watcher pass the location on, whatever you publish');
  addXcapFlags(command).addHelpText('after', HELP).action(allow);
}

async function allow(watcher: string, flags: AllowFlags): Promise<void> {
  const { precision, radius, retain: retainFor, until, allowRetransmission: retransmissionAllowed } = flags;
  const connection = await xcapConnectionFrom(flags);
  checkWatcher(watcher, connection.identity);
  if (retainFor !== undefined && parseDuration(retainFor) < 1000) throw usageError('--retain must be at least 1s.');
  const grant = { precision, radius, retainFor, until, retransmissionAllowed };
  const { rules } = await accessRules(connection).allow(watcher, grant);
  printRules(rules.slice(-1));
}

function untilFlag(value: string): string {
  if (/^[\d.]+[smhd]/.test(value)) return writeDateTime(Date.now() + parseDuration(durationFlag(value)));
  const read = readDateTime(/^\d{4}-\d\d-\d\d$/.test(value) ? `${value}T00:00:00` : value);
  if (!read) throw new InvalidArgumentError('Give a time such as 2030-01-01T18:00:00Z, or a duration such as 8h.');
  const until = writeDateTime(read.time);
  if (!read.hasZone) tell(`warning: --until names no time zone, so it is taken as ${until}.`);
  if (read.time <= Date.now()) tell('warning: --until has passed, so this grant gives nothing.');
  return until;
}
