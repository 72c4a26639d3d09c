import { canonicalAddress, sameAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import type { Holder, HolderReference, Presence } from '../../pidf/model.js';
import { nameOf, namesOf } from '../../pidf/publication-names.js';
import type { Signer } from '../../smime/unsealer.js';
import { isBefore, type IssueStamp } from '../issue-stamp.js';

const MAX_REMEMBERED = 100_000;

/** Refuses a signed location that was issued before one already seen. Its signature alone would stay valid for ever. */
export class ReplayGuard {
  /** The newest stamp seen for each presentity and holder. The entry that was used longest ago comes first. */
  readonly #latest = new Map<string, IssueStamp>();

  /** Throws if a location was issued before what was signed for its holder earlier. Otherwise remembers the stamps. */
  admit(presentity: string, presence: Presence, { uris, signingTime = '' }: Signer, stamp?: IssueStamp): void {
    const own = uris.some((uri) => sameAddress(uri, presentity));
    const prefix = `${canonicalAddress(presentity)} ${own} `;
    // Other signers give no stamp. Their timestamps order what they signed within one second, except a server's, whose
    // coarse view keeps an old timestamp on purpose.
    const stampFor = ({ timestamp = '' }: Holder): IssueStamp =>
      stamp ?? [Date.parse(signingTime) || 0, (own && Date.parse(timestamp)) || 0];
    // A person or device is also remembered by its source's name, since other sources may use its id too.
    const names = new Set(namesOf(presence));
    const [source] = names;
    const keyOf = (holder: HolderReference): string =>
      prefix + (names.has(nameOf(holder)) ? nameOf(holder) : `${nameOf(holder)} ${source}`);
    const stamps = new Map(presence.holders.map((holder) => [keyOf(holder), stampFor(holder)]));
    const isOld = (key: string): boolean => this.#latest.has(key) && isBefore(stamps.get(key)!, this.#latest.get(key)!);
    for (const { holder } of presence.locations) {
      if (isOld(keyOf(holder))) {
        throw new GeopresenceError(
          'replayed-location',
          'This signed location was issued before one already seen from the same device. It was replayed, or the clock of that device went back.',
        );
      }
    }
    for (const [key, issued] of stamps) {
      const latest = isOld(key) ? this.#latest.get(key)! : issued;
      this.#latest.delete(key);
      this.#latest.set(key, latest);
      if (this.#latest.size > MAX_REMEMBERED) this.#latest.delete(this.#latest.keys().next().value!);
    }
  }
}
