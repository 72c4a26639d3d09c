import type { PresenceEvent, StateEvent, WatchEvent } from '../../agent/watch/events.js';
import { PASSWORD_HINT } from '../flags.js';
import { shellWord } from '../terminal.js';
import { activitiesInWords, locationLine } from './location-line.js';

const ENDINGS: Record<string, string> = {
  deactivated: 'the server asks for a new subscription',
  probation: 'the server asks to try again later',
  timeout: 'the subscription ran out',
  // Alone, this would read as the status of the person watched.
  offline: 'there is no connection to the server',
  rejected: 'access was denied',
  giveup: 'approval is still pending',
  noresource: 'the server no longer knows this address',
  invariant: 'the server says that this will never change',
};

/** An event in words: one line, or one for each location. */
export function describeEvent(event: WatchEvent, now: number): string[] {
  if (event.type === 'presence') return describePresence(event, now);
  if (event.type === 'expired') return [`location ${event.id} expired and was discarded`];
  if (event.type === 'rejected') return [`rejected: ${event.message} [${event.code}]`];
  return [describeState(event)];
}

function describePresence(event: PresenceEvent, now: number): string[] {
  const { holders, activities, locations, notes = [], signature, signer, encrypted } = event;
  const statuses = holders.map(({ basic }) => basic);
  const basic = statuses.includes('open') ? ['online'] : statuses.includes('closed') ? ['offline'] : [];
  const status = [...basic, ...activitiesInWords(activities)];
  const remarks = [
    ...new Set([...notes, ...holders.flatMap((holder) => holder.notes ?? [])].map(({ text }) => JSON.stringify(text))),
    signer ? `signed by ${signer.name}` : signature === 'unverified' && 'signature unverified',
    encrypted && 'encrypted',
  ];
  const places = locations.map((location) => locationLine(location, now));
  if (places.length === 0) places.push(holders.length > 0 ? 'no location' : 'nothing published');
  return places.map((place) => [[...status, place].join(', '), ...remarks].filter(Boolean).join('; '));
}

function describeState({ state, reason = '', message, code }: StateEvent): string {
  if (state === 'active') return 'watching';
  if (state === 'pending') return 'pending, waiting for approval';
  const why = message ? `${message} [${code}]` : Object.hasOwn(ENDINGS, reason) ? ENDINGS[reason] : reason;
  return `${state}: ${why}`;
}

/** What a newcomer should know about an event that brings less than they hoped for. */
export function hintFor(event: WatchEvent, identity: string): string | undefined {
  const [them, me] = [shellWord(event.presentity), shellWord(identity)];
  const allow = `\n  geopresence allow ${me} --as ${them}`;
  if (event.type === 'state') {
    if (event.state === 'pending' || event.reason === 'giveup') return `${them} has to approve you first:${allow}`;
    if (event.code === 'authentication-failed') return PASSWORD_HINT;
  }
  if (event.type === 'rejected' && event.code === 'not-a-recipient') {
    return 'this is encrypted. Give your key with --cert and --key, or the shared secret with --secret-file.';
  }
  if (event.type !== 'presence') return undefined;
  if (event.signature === 'unverified') return 'add --trust with a root certificate to check who signed this.';
  if (event.locations.length > 0) return undefined;
  const discarded = event.warnings.find(({ code }) => code === 'location-discarded');
  if (discarded) return discarded.message;
  if (event.holders.length === 0) {
    return `${them} has published nothing that you may see. They publish with:\n  geopresence publish --as ${them} --at 48.2082,16.3738`;
  }
  return `${them} has published no location, it has expired, or you may not see it. They can let you see it with:${allow}`;
}
