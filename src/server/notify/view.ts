import { selectLanguage } from '../../location/civic-language.js';
import type { MimeEntity } from '../../mime/entity.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { writeMultipart } from '../../mime/multipart.js';
import { composePresence } from '../../pidf/compose.js';
import type { Presence } from '../../pidf/model.js';
import { writePresence } from '../../pidf/write.js';
import { deadlineOf } from '../../privacy/deadline.js';
import { applyFilter } from '../../privacy/filter.js';
import { isFullGrant } from '../../privacy/permission.js';
import type { Seals } from '../seals.js';
import { type Content, PIDF_HEADERS } from '../store/publication.js';
import type { Payload } from '../transport/flow.js';
import type { Composition } from './composition.js';
import { payloadOf } from './payload.js';
import type { Preferences } from './preferences.js';
import type { Sight } from './sight.js';

interface Part {
  readonly entity: MimeEntity;
  readonly sign?: boolean;
  readonly encrypt?: boolean;
}

const NONE: readonly Content[] = [];

/** One state as one audience gets it. Its bytes are made at most once, however many share it. */
export class View {
  /** As disclosed, before any preference. */
  readonly disclosed: Presence;
  readonly presence: Presence;
  /** The bodies that the server cannot read and this audience may have. */
  readonly opaque: readonly Content[];
  readonly deadline: number = Infinity;
  /** Makes the parts; dropped once it has, since it can reach more than the view discloses. */
  #parts: readonly Part[] | (() => readonly Part[]);
  #payload: Payload | undefined;
  #signed: Promise<readonly Part[]> | undefined;

  constructor(sight: Sight, composition: Composition, preferences: Preferences, signs: boolean) {
    const { permission, contents } = sight;
    const isTrusted = isFullGrant(permission) || (permission.basis === 'default' && permission.handling === 'allow');
    const hasOpaque = composition.contents.some(({ presence }) => !presence);
    this.disclosed = sight.presence;
    this.presence = preferred(sight.presence, preferences);
    this.opaque =
      hasOpaque && isTrusted && preferences.enveloped ? composition.contents.filter(({ presence }) => !presence) : NONE;
    for (const location of this.presence.locations) this.deadline = Math.min(this.deadline, deadlineOf(location));
    const isWhole = sight.full && this.presence === sight.presence;
    this.#parts = () => partsOf(this, isWhole, contents, composition, preferences, signs);
  }

  hasSameOpaque(other: View): boolean {
    return this.opaque.length === other.opaque.length && this.opaque.every(({ id }, i) => id === other.opaque[i]!.id);
  }

  /** Undefined if it must be sealed first. */
  get payload(): Payload | undefined {
    if (this.#payload) return this.#payload;
    const parts = this.#madeParts();
    return parts.some(({ sign, encrypt }) => sign || encrypt) ? undefined : (this.#payload = joined(parts));
  }

  async seal(watcher: string, seals: Seals): Promise<Payload> {
    const sign = async (part: Part): Promise<Part> =>
      part.sign ? { ...part, entity: await seals.sign(part.entity) } : part;
    const encrypt = async (part: Part): Promise<Part> =>
      part.encrypt ? { entity: await seals.encrypt(part.entity, watcher) } : part;
    const signed = await (this.#signed ??= Promise.all(this.#madeParts().map(sign)));
    return joined(await Promise.all(signed.map(encrypt)));
  }

  #madeParts(): readonly Part[] {
    return typeof this.#parts === 'function' ? (this.#parts = this.#parts()) : this.#parts;
  }
}

const joined = (parts: readonly Part[]): Payload =>
  payloadOf(
    parts.length === 1
      ? parts[0]!.entity
      : writeMultipart(
          'mixed',
          parts.map(({ entity }) => entity),
        ),
  );

function preferred(disclosed: Presence, { filter, languages }: Preferences): Presence {
  const presence = filter ? applyFilter(filter, disclosed) : disclosed;
  if (!languages || presence.locations.every(({ civic }) => civic.length < 2)) return presence;
  const locations = presence.locations.map((location) =>
    location.civic.length < 2 ? location : { ...location, civic: [selectLanguage(location.civic, languages)!] },
  );
  return { ...presence, locations };
}

function partsOf(
  view: View,
  isWhole: boolean,
  readable: readonly Content[],
  { contents, presentity }: Composition,
  { signed: takesSigned, clearSigned, mixed, protection }: Preferences,
  signs: boolean,
): readonly Part[] {
  const encrypts = protection === 'key';
  const passes = ({ original, signed }: Content): boolean =>
    isWhole &&
    original !== undefined &&
    (!signed || (mediaTypeOf(original).type === 'multipart/signed' ? clearSigned : takesSigned));
  const passed = ({ original, presence, encrypted }: Content): Part => ({
    entity: original!,
    encrypt: encrypts && encrypted && presence !== undefined,
  });
  const written = (presence: Presence, sources: readonly Content[]): Part => ({
    entity: { headers: PIDF_HEADERS, body: writePresence(presence) },
    sign: signs && takesSigned && sources.some(({ signed, encrypted }) => signed || encrypted),
    encrypt: encrypts && sources.some(({ encrypted }) => encrypted),
  });
  const single = (): Part =>
    readable.length === 1 && passes(readable[0]!) ? passed(readable[0]!) : written(view.presence, readable);

  // Sealed bodies cannot be merged, so several travel side by side. A watcher that takes only one gets the newest.
  const intact = contents.filter(
    (each) => view.opaque.includes(each) || (each.signed && readable.includes(each) && passes(each)),
  );
  if (intact.length === 0) return [single()];
  if (!mixed) {
    const newest = contents.findLast((each) => view.opaque.includes(each) || readable.includes(each))!;
    return [newest.presence ? single() : passed(newest)];
  }
  const rest = readable.filter((each) => !intact.includes(each));
  if (rest.length === 0) return intact.map(passed);
  const others =
    rest.length === readable.length
      ? view.presence
      : composePresence(
          presentity,
          rest.map(({ presence }) => presence!),
        );
  const parts = intact.map(passed);
  const place = intact.filter((each) => contents.indexOf(each) < contents.indexOf(rest.at(-1)!)).length;
  return parts.toSpliced(place, 0, written(others, rest));
}
