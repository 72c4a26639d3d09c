// Follows each message from hop to hop, and says where its location changed.
import { difference, locationDifferences } from '../../emergency/differences.js';
import { isByValue } from '../../emergency/geolocation-header.js';
import type { Geopriv } from '../../pidf/model.js';
import { type Entry, isInitialInvite } from '../findings.js';

/** How many earlier messages of a transaction, or calls of a caller, are searched. */
const MAX_CANDIDATES = 50;
/** A caller gives up on an INVITE that has no answer after this long (RFC 3261 §17.1.1.2). */
const TIMER_B_MS = 32_000;

const hostOf = (address: string | undefined): string | undefined => address?.replace(/(?<=\]|\.\d+):\d+$/, '');
const userOf = (uri = ''): string => /^\w+:\+?([^@;]*)/.exec(uri)?.[1] ?? uri;

const transactionOf = ({ sip }: Entry): string => `${sip!.callId} ${sip!.cseq} ${sip!.fromTag}`;

/** Whether the later message leaves where the earlier one arrived. A node's own log names only the other ends. */
function leavesFrom(earlier: Entry, later: Entry): boolean {
  if (!earlier.destination && !later.source) return Boolean(earlier.source && later.destination);
  if (earlier.destination === later.source) return true;
  return hostOf(earlier.destination) === hostOf(later.source) && hostOf(earlier.source) !== hostOf(later.source);
}

/** The latest first. */
function remember(lists: Map<string, Entry[]>, key: string, entry: Entry): void {
  lists.set(key, [entry, ...(lists.get(key) ?? []).slice(0, MAX_CANDIDATES - 1)]);
}

/** A proxy adds a Via to a request and takes it off the response. Where the Vias are hidden, the addresses tell. */
function previousIn(copies: readonly Entry[], entry: Entry): Entry | undefined {
  const [top, second] = entry.sip!.vias;
  const isBefore = ({ sip }: Entry): boolean => (sip!.status ? sip!.vias[1] === top : sip!.vias[0] === second);
  return copies.find(isBefore) ?? copies.find((each) => leavesFrom(each, entry)) ?? copies[0];
}

/** Sets `repeats`, `previousHop` and `differences`, and warns of each difference. */
export function followHops(entries: readonly Entry[]): void {
  const copiesOf = new Map<string, Entry[]>();
  const invitesOf = new Map<string, Entry[]>();
  const answered = new Set<string>();
  for (const entry of entries) {
    const { sip } = entry;
    // What the input lacks of a message is no hop's doing.
    if (!sip?.callId || entry.failure?.code === 'message-cut') continue;
    if (sip.status! >= 200) answered.add(transactionOf(entry));
    const key = `${transactionOf(entry)} ${sip.status} ${sip.toTag}`;
    const copies = copiesOf.get(key) ?? [];
    const twin = copies.find((each) => isSameHop(each, entry));
    if (twin && !twin.failure === !entry.failure && compare(twin, entry).length === 0) {
      entry.repeats = twin;
      continue;
    }
    // Another message on the same hop is a new attempt, unless a node logs it before and after its own changes.
    const isRetry = answered.has(transactionOf(entry)) || Boolean(entry.source && entry.destination);
    entry.previousHop = previousIn(isRetry ? copies.filter((each) => !isSameHop(each, entry)) : copies, entry);
    remember(copiesOf, key, entry);
    if (isInitialInvite(entry)) {
      // A back-to-back agent, such as a PBX or a border controller, starts a new call for the same caller.
      entry.previousHop ??= invitesOf
        .get(userOf(sip.from))
        ?.find(
          (each) =>
            !answered.has(transactionOf(each)) &&
            leavesFrom(each, entry) &&
            !(Date.parse(entry.time ?? '') - Date.parse(each.time ?? '') > TIMER_B_MS),
        );
      remember(invitesOf, userOf(sip.from), entry);
    }
    if (entry.previousHop) noteDifferences(entry.previousHop, entry);
  }
}

const isSameHop = (a: Entry, b: Entry): boolean =>
  a.source === b.source && a.destination === b.destination && a.sip!.vias.join() === b.sip!.vias.join();

const locationsOf = ({ findings }: Entry): Geopriv[] =>
  findings.documents
    .flatMap(({ presence }) => presence.locations)
    .filter(({ shapes, civic }) => shapes.length + civic.length > 0);

/** The first few of each are paired, those that are equal first, since a hop may put its own location in front. */
function compareLocations(before: Geopriv[], after: Geopriv[]): string[] {
  const arrived = after.slice(0, MAX_CANDIDATES);
  const missing = before.slice(0, MAX_CANDIDATES).filter((location) => {
    const index = arrived.findIndex((each) => locationDifferences(location, each).length === 0);
    return index < 0 || !arrived.splice(index, 1);
  });
  const count = Math.max(missing.length, arrived.length);
  return Array.from({ length: count }, (_, i) => locationDifferences(missing[i], arrived[i])).flat();
}

function compare(earlier: Entry, later: Entry): string[] {
  if (earlier.failure) return [];
  const [before, after] = [locationsOf(earlier), locationsOf(later)];
  if (later.failure) return before.length > 0 ? ['The location can no longer be read.'] : [];
  const differences = compareLocations(before, after);
  const [was, is] = [earlier.findings.message, later.findings.message];
  const [hadReferences, references] = [was, is].map(
    ({ geolocation }) => geolocation.flatMap((value) => (isByValue(value) ? [] : value.uri)).join(', ') || undefined,
  );
  differences.push(...difference('The location URI', hadReferences, references));
  if (after.length > 0 && was.geolocation.some(isByValue) && !is.geolocation.some(isByValue)) {
    differences.push('The Geolocation header that points at the location was lost.');
  }
  if (was.geolocation.length > 0 && is.geolocation.length > 0) {
    const [allowed, allows] = [was, is].map(({ routing }) => (routing ? 'allowed' : 'not allowed'));
    differences.push(...difference('Routing on the location', allowed, allows));
  }
  return differences;
}

/** The node between two sightings of a message, in words. */
export function hopBetween(earlier: Entry, later: Entry): string {
  const node = later.source ?? earlier.destination;
  const between = `between messages ${earlier.number} and ${later.number}`;
  if (node && leavesFrom(earlier, later)) return `at ${node}, ${between}`;
  if (earlier.destination && later.source) return `from ${earlier.destination} to ${later.source}, ${between}`;
  // Whoever forwards a request writes its topmost Via.
  const [sender] = later.sip!.vias[0]?.split(' ') ?? [];
  const isForwarded = !later.sip!.status && later.sip!.vias[0] !== earlier.sip!.vias[0];
  return isForwarded && sender ? `at ${sender}, ${between}` : between;
}

export const isLost = (earlier: Entry, later: Entry): boolean =>
  locationsOf(later).length === 0 &&
  (locationsOf(earlier).length > 0 ||
    (earlier.findings.message.geolocation.length > 0 && later.findings.message.geolocation.length === 0));

function noteDifferences(earlier: Entry, later: Entry): void {
  later.differences = compare(earlier, later);
  if (later.differences.length === 0) return;
  const [code, verb] = isLost(earlier, later) ? ['location-lost', 'was lost'] : ['location-changed', 'changed'];
  const message = `The location ${verb} ${hopBetween(earlier, later)}. ${later.differences.join(' ')}`;
  later.findings.warnings.push({ code, message });
}
