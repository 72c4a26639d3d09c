import type { FindServiceResponse, Mapping } from './model.js';

const MAX_ENTRIES = 1000;

const expiryOf = ({ expires }: Mapping): number => (expires === 'NO-EXPIRATION' ? Infinity : Date.parse(expires) || 0);

/**
 * Answers until their `expires` (RFC 5222 §5.2), for the very same query. A service boundary is not used to answer for
 * other places: a server may have smaller boundaries inside it that it never mentions.
 */
export class MappingCache {
  readonly #entries = new Map<string, { readonly response: FindServiceResponse; readonly expiry: number }>();

  get(query: string, now: number): FindServiceResponse | undefined {
    for (const [key, { expiry }] of this.#entries) if (expiry <= now) this.#entries.delete(key);
    return this.#entries.get(query)?.response;
  }

  set(query: string, response: FindServiceResponse, now: number): void {
    const expiry = response.mappings.reduce((earliest, mapping) => Math.min(earliest, expiryOf(mapping)), Infinity);
    if (expiry > now) this.#entries.set(query, { response, expiry });
    if (this.#entries.size > MAX_ENTRIES) this.#entries.delete(this.#entries.keys().next().value!);
  }
}
