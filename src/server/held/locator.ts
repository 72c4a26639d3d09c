import type { CanonicalAddress } from '../../base/address.js';
import { HeldError, type LocationRequest, type LocationResponse } from '../../pidf/held/model.js';
import type { Presence } from '../../pidf/model.js';
import { selectLocation } from '../../pidf/select.js';
import { locationsOnly } from '../../privacy/views/locations-only.js';
import { writeDateTime } from '../../xml/date-time.js';
import type { Context } from '../context.js';
import type { Fetched, Notifier } from '../notify/notifier.js';
import type { Bearer } from '../notify/preferences.js';
import { ANONYMOUS, bearerOf, placeFor, presenceAt } from './access.js';
import { chooseForms } from './forms.js';
import type { Key } from './keys.js';
import { identifierOf } from './question.js';
import { issueToken, LIFETIME_MS, pseudonymOf, type Reference } from './references.js';

export interface Asker {
  readonly requester: CanonicalAddress | undefined;
  /** Whether the answer travels under TLS, as what was published encrypted must. */
  readonly encrypted: boolean;
}

// One answer for all three, or a blocked watcher could tell that they are.
const locationUnknown = (): HeldError =>
  new HeldError('locationUnknown', 'The device is not known, has no location, or you may not see it.');

/** Answers location requests, from publications and from the wiremap. It knows nothing of HTTP. */
export class Locator {
  readonly #context: Context;
  readonly #notifier: Notifier;

  constructor(context: Context, notifier: Notifier) {
    this.#context = context;
    this.#notifier = notifier;
  }

  /** Answers from the first key that has a location for this asker. */
  async locate(
    request: LocationRequest,
    keys: readonly Key[],
    asker: Asker,
    urisOf: (token: string) => string[],
  ): Promise<LocationResponse> {
    const { requester } = asker;
    for (const key of keys) {
      const found = await this.#find(key, asker);
      if (!found) continue;
      const mayRefer =
        selectLocation(forBearer(found.presence, bearerOf({ requester, key, pseudonym: '' }))) !== undefined;
      const { presence, byReference } = chooseForms(request, found.presence, mayRefer);
      const device = request.device && identifierOf(key);
      if (!byReference) return { presence, uris: [], device };
      const expires = this.#context.settings.clock.now() + LIFETIME_MS;
      const uris = urisOf(issueToken({ requester, key, epoch: found.epoch, expires }, this.#context));
      return { presence, uris, expires: writeDateTime(expires), device };
    }
    throw locationUnknown();
  }

  /** RFC 6753 §3.1: it gives no further URI, and cannot be turned to another device. */
  async dereference(request: LocationRequest, reference: Reference, encrypted: boolean): Promise<LocationResponse> {
    if (request.device) throw new HeldError('badIdentifier', 'A location URI names its device. Send no other.');
    const bearer = bearerOf(reference);
    const found = await this.#find(reference.key, { requester: reference.requester, encrypted }, bearer);
    const presence = found && forBearer(found.presence, bearer);
    if (!presence || !selectLocation(presence)) throw locationUnknown();
    return { presence: chooseForms(request, presence, false).presence, uris: [] };
  }

  async #find(key: Key, { requester, encrypted }: Asker, bearer?: Bearer): Promise<Fetched | undefined> {
    const { directory, settings } = this.#context;
    const [kind, value] = key;
    if (kind !== 'published') {
      const place = placeFor(key, requester, this.#context);
      const entity = kind === 'uri' ? value : pseudonymOf();
      return place && { presence: presenceAt(place, entity, settings.clock.now(), this.#context) };
    }
    const presentity = await directory.served(value);
    const found = presentity && (await this.#notifier.fetch(presentity, requester ?? ANONYMOUS, encrypted, bearer));
    if (!found || !selectLocation(found.presence)) return undefined;
    // A publisher's own choice of entity may be a pseudonym, and stands.
    return { ...found, presence: locationsOnly(found.presence, found.presence.entity ?? value) };
  }
}

const forBearer = (found: Presence, { entity, forwardableOnly }: Bearer): Presence =>
  locationsOnly(found, entity, forwardableOnly);
