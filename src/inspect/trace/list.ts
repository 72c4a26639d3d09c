import { oneLine } from '../../base/printable.js';
import { isByValue } from '../../emergency/geolocation-header.js';
import { describeLocation } from '../../location/describe.js';
import { selectLocation } from '../../pidf/select.js';
import { brief } from '../../pidf/warnings.js';
import { type Entry, type Findings, isInitialInvite, type Trace } from '../findings.js';
import { counted, report, warningLines } from '../report.js';
import { hopBetween, isLost } from './hops.js';

/** Of the calls in which no message says anything of a location. */
const MAX_PLAIN_CALLS = 20;

const wayOf = ({ source, destination }: Entry): string =>
  source && destination
    ? `${source} -> ${destination}`
    : source
      ? `from ${source}`
      : destination
        ? `to ${destination}`
        : '';

const speaksOfLocation = ({ findings: { documents, message }, failure, gist, differences }: Entry): boolean =>
  documents.some(({ presence }) => presence.locations.length > 0) ||
  message.geolocation.length + differences.length > 0 ||
  Boolean(failure ?? gist ?? message.error);

function placeOf({ findings: { documents, message }, failure, gist }: Entry): string {
  const chosen = documents.map(({ presence }) => selectLocation(presence)).find(Boolean);
  const count = documents.reduce((sum, { presence }) => sum + presence.locations.length, 0);
  if (chosen) return describeLocation(chosen) + (count > 1 ? ` (and ${count - 1} more)` : '');
  if (failure) return `unreadable body [${failure.code}]`;
  if (message.error) return `location error ${message.error.code} ${message.error.text}`;
  const reference = message.geolocation.find((value) => !isByValue(value));
  return gist ?? (reference ? `by reference, not fetched: ${reference.uri}` : 'no location');
}

function rowsOf(entry: Entry, width: number, repeats: number): string[] {
  const { number, time, findings, previousHop, differences } = entry;
  const { startLine } = findings.message;
  const indent = ' '.repeat(width + 4);
  const facts = [time, wayOf(entry), brief(startLine), repeats > 0 && `(sent ${repeats + 1} times)`];
  const warnings = findings.warnings.length > 0 ? `  (${counted(findings.warnings.length, 'warning')})` : '';
  const rows = [`  ${String(number).padStart(width)}  ${facts.filter(Boolean).join('  ')}`];
  if (speaksOfLocation(entry) || isInitialInvite(entry) || warnings) rows.push(indent + placeOf(entry) + warnings);
  if (!previousHop || differences.length === 0) return rows;
  const verdict = `${isLost(previousHop, entry) ? 'Lost' : 'Changed'} ${hopBetween(previousHop, entry)}:`;
  return [...rows, `${indent}! ${verdict}`, ...differences.map((each) => `${indent}!   ${each}`)];
}

/** By Call-ID, with the legs that a back-to-back agent began under the call that they continue. */
function callsOf(entries: readonly Entry[]): Entry[][] {
  const byId = new Map<string | undefined, Entry[]>();
  const idOf = ({ sip }: Entry): string | undefined => sip && (sip.callId ?? '');
  for (const entry of entries) {
    const call = byId.get(idOf(entry)) ?? (entry.previousHop && byId.get(idOf(entry.previousHop))) ?? [];
    call.push(entry);
    byId.set(idOf(entry), call);
  }
  return [...new Set(byId.values())];
}

function titleOf(call: readonly Entry[]): string {
  const { sip } = call[0]!;
  if (!sip) return 'HELD and LoST over HTTP';
  const [id, ...legs] = [...new Set(call.map((each) => brief(each.sip!.callId ?? 'with no Call-ID')))];
  const continued = legs.length > 0 ? `; by its caller and addresses, it goes on as ${legs.join(', ')}` : '';
  const parties = `from ${brief(sip.from ?? 'nobody')} to ${brief(sip.to ?? 'nobody')}`;
  return `Call ${id} ${parties} (${counted(call.length, 'message')}${continued})`;
}

function callBlock(call: readonly Entry[], width: number, showsAll: boolean): string {
  const repeats = new Map<Entry | undefined, number>();
  for (const entry of call) repeats.set(entry.repeats, (repeats.get(entry.repeats) ?? 0) + 1);
  const isTelling = (entry: Entry): boolean =>
    entry === call[0] || speaksOfLocation(entry) || isInitialInvite(entry) || entry.findings.warnings.length > 0;
  const shown = call.filter((entry) => !entry.repeats && (showsAll || isTelling(entry)));
  const rows = shown.flatMap((entry) => rowsOf(entry, width, repeats.get(entry) ?? 0));
  return [titleOf(call), ...rows].map(oneLine).join('\n');
}

function list({ entries, unit, unreadable, notes, isNarrowed = false }: Trace): string {
  const calls = callsOf(entries);
  const left = new Set(calls.filter((call) => !call.some(speaksOfLocation)).slice(MAX_PLAIN_CALLS));
  const sipCount = entries.filter(({ sip }) => sip).length;
  const located = entries.filter(({ findings }) => findings.documents.some(({ presence }) => selectLocation(presence)));
  const totals = [
    `${counted(sipCount, 'SIP message')} in ${counted(calls.filter(([first]) => first!.sip).length, 'call')}`,
    entries.length > sipCount && `${entries.length - sipCount} over HTTP`,
    `${located.length || 'none'} with a location`,
    unreadable > 0 && `${unreadable} more that could not be read`,
  ];
  const width = String(entries.length).length;
  return [
    `${unit === 'frame' ? 'Capture' : 'Log'}: ${totals.filter(Boolean).join(', ')}.`,
    ...calls.filter((call) => !left.has(call)).map((call) => callBlock(call, width, isNarrowed)),
    left.size > 0 && `${counted(left.size, 'more call')} with no location.`,
    notes.flatMap(warningLines).join('\n'),
    entries.length > 0 &&
      'Open a message, with its warnings, by --message NUMBER. List all of a call by --call CALL-ID.',
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** A short list of the calls, or one message in full. */
export function traceReport(findings: Findings, trace: Trace, now: number): string {
  const [entry, another] = trace.entries;
  if (!entry || another) return list(trace);
  const facts = [`Message ${entry.number}`, `${trace.unit} ${entry.at}`, entry.time, wayOf(entry), entry.gist];
  return `${oneLine(facts.filter(Boolean).join(', '))}\n\n${report(findings, now, entry.protocol.toUpperCase())}`;
}
