import { selectLanguage } from '../../location/civic/language.js';
import type { Presence } from '../../pidf/model.js';
import { isFullGrant, type Permission } from '../../privacy/access-rules/permission.js';
import { applyFilter } from '../../privacy/filters/apply.js';
import { deadlineOf } from '../../privacy/usage-rules/retention.js';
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
  /** As disclosed, before any preference. */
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

  /** Undefined if it must be sealed first. */
  get payload(): Payload | undefined {
    if (this.#payload) return this.#payload;
    const parts = this.#madeParts();
    if (parts.some(({ sign, encrypt }) => sign || encrypt)) return undefined;
    // A boundary that was kept would change with each update, and so show when those come.
    return this.#isCoarse && parts.length > 1 ? joinParts(parts) : (this.#payload = joinParts(parts));
  }

  async seal(watcher: string, seals: Seals): Promise<Payload> {
    const sign = async (part: Part): Promise<Part> =>
      part.sign ? { ...part, entity: toWire(await seals.sign(fromWire(part.entity))) } : part;
    const encrypt = async (part: Part): Promise<Part> =>
      part.encrypt ? { ...part, entity: toWire(await seals.encrypt(fromWire(part.entity), watcher)) } : part;
    // Shared only while under way. A signature that was kept would likewise show when updates come.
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

/** A watcher whom a rule restricts is not trusted with what cannot be looked into, even under `open`. */
const mayHaveAnything = (permission: Permission): boolean =>
  isFullGrant(permission) || (permission.basis === 'default' && permission.handling === 'allow');

function preferred(disclosed: Presence, { filter, languages }: Preferences): Presence {
  const presence = filter ? applyFilter(filter, disclosed) : disclosed;
  if (!languages || presence.locations.every(({ civic }) => civic.length < 2)) return presence;
  const locations = presence.locations.map((location) =>
    location.civic.length < 2 ? location : { ...location, civic: [selectLanguage(location.civic, languages)!] },
  );
  return { ...presence, locations };
}
