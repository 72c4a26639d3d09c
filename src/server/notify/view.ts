import type { CanonicalAddress } from '../../base/address.js';
import { selectLanguage } from '../../location/civic/language.js';
import type { Presence } from '../../pidf/model.js';
import { isFullGrant, type Permission } from '../../privacy/access-rules/permission.js';
import { applyFilter } from '../../privacy/filters/apply.js';
import { deadlineOf } from '../../privacy/usage-rules/retention.js';
import { locationsOnly } from '../../privacy/views/locations-only.js';
import type { Seals } from '../seals.js';
import type { Content } from '../store/publication.js';
import { fromWire, type Payload, payloadOf, toWire } from '../wire.js';
import { joinParts, type Part, partsOf, type Sources } from './body-parts.js';
import type { Composition } from './composition.js';
import type { Preferences } from './preferences.js';
import type { Sight } from './sight.js';

const NONE: readonly Content[] = [];

/** One state as one audience gets it. Its document is written at most once, however many share it. */
export class View {
  /** What the watcher is permitted to see. `presence` is this after its filter and choice of language. */
  readonly disclosed: Presence;
  readonly presence: Presence;
  /** The bodies that the server cannot read and this audience may have. */
  readonly opaque: readonly Content[];
  readonly deadline: number;
  readonly #preferences: Preferences;
  readonly #isCoarse: boolean;
  /** Dropped once the parts are made, since it holds more than the view discloses. */
  #sources: Sources | undefined;
  #parts: readonly Part[] | undefined;
  #payload: Payload | undefined;
  #signed: Promise<readonly Part[]> | undefined;

  constructor(
    sight: Sight,
    { presentity, contents, hasOpaque }: Composition,
    preferences: Preferences,
    serverSigns: boolean,
  ) {
    const { permission, contents: readable } = sight;
    const presence = preferred(sight.presence, preferences);
    const takesOpaque = hasOpaque && preferences.enveloped && mayHaveAnything(permission);
    const opaque = takesOpaque ? contents.filter((content) => !content.presence) : NONE;
    const isWhole = sight.full && presence === sight.presence;
    this.disclosed = sight.presence;
    this.presence = presence;
    this.opaque = opaque;
    this.#preferences = preferences;
    this.#isCoarse = sight.coarse;

    // By far the most common view is one plain publication as it came.
    const lone = isWhole && !takesOpaque && readable.length === 1 ? readable[0] : undefined;
    this.deadline = lone?.deadline ?? Math.min(...this.disclosed.locations.map(deadlineOf));
    if (lone?.original && !lone.signed && !lone.encrypted) this.#payload = payloadOf(lone.original);
    else this.#sources = { presentity, contents, readable, opaque, presence, isWhole, serverSigns };
  }

  hasSameOpaque(other: View): boolean {
    const { opaque } = this;
    return (
      opaque === other.opaque ||
      (opaque.length === other.opaque.length && opaque.every(({ id }, i) => id === other.opaque[i]!.id))
    );
  }

  /** The body of the NOTIFY, or undefined if it must go through `seal` first. */
  get payload(): Payload | undefined {
    if (this.#payload) return this.#payload;
    const parts = this.#madeParts();
    if (parts.some(({ sign, encrypt }) => sign || encrypt)) return undefined;
    // A coarse multipart gets a new boundary each time. A cached one would change only with an update, and so reveal
    // it.
    return this.#isCoarse && parts.length > 1 ? joinParts(parts) : (this.#payload = joinParts(parts));
  }

  async seal(watcher: CanonicalAddress, seals: Seals): Promise<Payload> {
    const sign = async (part: Part): Promise<Part> =>
      part.sign ? { ...part, entity: toWire(await seals.sign(fromWire(part.entity))) } : part;
    const encrypt = async (part: Part): Promise<Part> =>
      part.encrypt ? { ...part, entity: toWire(await seals.encrypt(fromWire(part.entity), watcher)) } : part;
    // Watchers share a signing only while it is under way. A cached signature would change only with an update, and so
    // reveal it.
    this.#signed ??= Promise.all(this.#madeParts().map(sign)).finally(() => (this.#signed = undefined));
    const signed = await this.#signed;
    return joinParts(await Promise.all(signed.map(encrypt)));
  }

  #madeParts(): readonly Part[] {
    this.#parts ??= partsOf(this.#sources!, this.#preferences);
    this.#sources = undefined;
    return this.#parts;
  }
}

/**
 * Whether a watcher may have bodies that the server cannot read. One whom a rule restricts may not, even when the
 * default access is `open`, since the restriction could not be applied.
 */
const mayHaveAnything = (permission: Permission): boolean =>
  isFullGrant(permission) || (permission.basis === 'default' && permission.handling === 'allow');

function preferred(disclosed: Presence, { filter, languages, bearer }: Preferences): Presence {
  const given = bearer ? locationsOnly(disclosed, bearer.entity, bearer.forwardableOnly) : disclosed;
  const presence = filter ? applyFilter(filter, given) : given;
  if (!languages || presence.locations.every(({ civic }) => civic.length < 2)) return presence;
  const locations = presence.locations.map((location) =>
    location.civic.length < 2 ? location : { ...location, civic: [selectLanguage(location.civic, languages)!] },
  );
  return { ...presence, locations };
}
