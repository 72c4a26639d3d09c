import { createHmac, randomBytes } from 'node:crypto';

interface Use {
  readonly serial: number;
  readonly expires: number;
  /** The highest nonce count so far, and one bit for it and each of the 31 below it. */
  highest: number;
  seen: number;
}

const MAX_IN_USE = 100_000;

/** Digest nonces that expire and cannot be replayed. Issuing one stores nothing, so strangers cost no memory. */
export class Nonces {
  readonly #key = randomBytes(32);
  readonly #lifetimeMs: number;
  readonly #inUse = new Map<string, Use>();
  #serial = 0;
  /** A nonce up to this serial may have been used and forgotten. */
  #forgotten = 0;

  constructor(lifetimeSeconds: number) {
    this.#lifetimeMs = lifetimeSeconds * 1000;
  }

  /** Good only from this address, which shows that a UDP sender really receives there. */
  issue(address: string, now: number): string {
    return this.#signed(++this.#serial, Math.floor(now + this.#lifetimeMs), address);
  }

  /** Whether the nonce is ours and in date, and this count is new. */
  use(nonce: string, count: number, address: string, now: number): boolean {
    const use = this.#inUse.get(`${nonce} ${address}`) ?? this.#begin(nonce, address, now);
    if (!use || use.expires <= now) return false;
    const ahead = count - use.highest;
    if (ahead > 0) {
      use.seen = ahead < 32 ? (use.seen << ahead) | 1 : 1;
      use.highest = count;
      return true;
    }
    const bit = 1 << -ahead;
    if (ahead <= -32 || use.seen & bit) return false;
    use.seen |= bit;
    return true;
  }

  #begin(nonce: string, address: string, now: number): Use | undefined {
    const [serial = 0, expires = 0] = nonce.split('.', 2).map((part) => parseInt(part, 36));
    if (nonce !== this.#signed(serial, expires, address) || serial <= this.#forgotten) return undefined;
    for (const [key, old] of this.#inUse) {
      if (old.expires > now && this.#inUse.size < MAX_IN_USE) break;
      this.#inUse.delete(key);
      this.#forgotten = Math.max(this.#forgotten, old.serial);
    }
    const use = { serial, expires, highest: 0, seen: 1 };
    this.#inUse.set([nonce, address].join(' '), use);
    return use;
  }

  #signed(serial: number, expires: number, address: string): string {
    const text = `${serial.toString(36)}.${expires.toString(36)}`;
    return `${text}.${createHmac('sha256', this.#key).update(`${text} ${address}`).digest('hex').slice(0, 32)}`;
  }
}
