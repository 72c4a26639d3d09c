// Who may learn what by HELD, and through a location URI.
import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { createPresence } from '../../pidf/create.js';
import type { Presence } from '../../pidf/model.js';
import { OPEN } from '../../privacy/access-rules/permission.js';
import { disclose } from '../../privacy/views/disclose.js';
import type { Context } from '../context.js';
import { addressOfUser } from '../identity/accounts.js';
import type { Bearer } from '../notify/preferences.js';
import type { Key } from './keys.js';
import type { Reference } from './references.js';
import type { Place } from './wiremap.js';

/** The watcher that a requester with no name counts as. */
export const ANONYMOUS = canonicalAddress('sip:anonymous@anonymous.invalid');

/** The row for a key, if the requester may have it (RFC 6155 §5). One that they may not have looks like none. */
export function placeFor(key: Key, requester: CanonicalAddress | undefined, context: Context): Place | undefined {
  const { believesFrom, wiremapReaders, domain } = context.settings;
  const place = context.wiremap.find(key);
  const [kind, value] = key;
  if (!place || believesFrom || (kind !== 'uri' && kind !== 'mac')) return place;
  const allowed = [value, place.owner, ...wiremapReaders.map((name) => addressOfUser(name, domain))];
  return requester && allowed.includes(requester) ? place : undefined;
}

/**
 * A row as it leaves. It may be passed on: it is asked for to be put in a call, and under a false flag a device could
 * neither do that nor have a URI for it. No access rule governs a row, so whoever `placeFor` admits has open access.
 */
export function presenceAt({ location }: Place, entity: string, now: number, context: Context): Presence {
  const { keyedHash, settings } = context;
  const row = createPresence({ entity, id: 'wiremap', location, method: 'Wiremap', retransmissionAllowed: true, now });
  return disclose(row, OPEN, { now, presentity: entity, keyedHash, combine: settings.combine }).presence;
}

/** Handing out a URI is retransmission, which only the presentity may do against the flag. */
export const bearerOf = ({ requester, key, epoch, pseudonym }: Omit<Reference, 'expires'>): Bearer => ({
  entity: pseudonym,
  forwardableOnly: requester !== key[1],
  epoch,
});
