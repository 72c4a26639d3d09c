import { canonicalAddress, sameAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import type { Holder, Presence } from '../../pidf/model.js';
import type { Signer } from '../../smime/unsealer.js';

const MAX_REMEMBERED = 100_000;

/** Refuses a signed location that is older than one already seen. Its signature alone would stay valid for ever. */
export class ReplayGuard {
  /** The newest time seen for each presentity and holder. The entry that was used longest ago comes first. */
  readonly #latest = new Map<string, number>();

  /** Throws if a location is older than what was signed for its holder before. Otherwise remembers the times. */
  admit(presentity: string, { holders, locations }: Presence, { uris, signingTime = '' }: Signer): void {
    // A server's coarse view keeps an old timestamp on purpose, so what a server signs is ordered by signing time.
    const own = uris.some((uri) => sameAddress(uri, presentity));
    const prefix = `${canonicalAddress(presentity)} ${own} `;
    const timeOf = ({ timestamp }: Holder): number => Date.parse((own && timestamp) || signingTime) || 0;
    const times = new Map(holders.map((holder) => [prefix + holder.id, timeOf(holder)]));
    for (const key of locations.map(({ holder }) => prefix + holder.id)) {
      if (times.get(key)! < (this.#latest.get(key) ?? -Infinity)) {
        throw new GeopresenceError(
          'replayed-location',
          'This signed location is older than one already seen from the same device. It was replayed, or the clock of that device went back.',
        );
      }
    }
    for (const [key, time] of times) {
      const latest = Math.max(time, this.#latest.get(key) ?? time);
      this.#latest.delete(key);
      this.#latest.set(key, latest);
      if (this.#latest.size > MAX_REMEMBERED) this.#latest.delete(this.#latest.keys().next().value!);
    }
  }
}
