import { hash } from 'node:crypto';
import type { CanonicalAddress } from '../../../base/address.js';

/** Lua that Redis runs atomically. It touches only the keys that it is given, so a cluster runs all of it or none. */
export interface Script {
  readonly name: string;
  readonly lua: string;
}

export const script = (lua: string): Script => ({ name: `lua${hash('sha1', lua)}`, lua });

/**
 * A script for `Session.write`, whose own arguments begin at ARGV[4]. It returns what `announce` gives, or false if it
 * changed nothing. A stalled Redis runs what it was sent once it wakes, long after the sender has answered 503, so a
 * late write is refused.
 */
export const writeScript = (body: string): Script =>
  script(`
local time = redis.call('TIME')
if time[1] * 1000 + time[2] / 1000 > tonumber(ARGV[1]) then return redis.error_reply('LATE write') end
local function announce(body) return redis.call('PUBLISH', ARGV[2], ARGV[3] .. body) end
${body}`);

/**
 * A full Redis refuses a script only if its first write takes memory, so this one does nothing. It must not delete:
 * while a slot is being migrated, a script that touches a key that it has deleted fails half done.
 */
export const EVEN_IF_FULL = `redis.pcall('HDEL', KEYS[1], '')`;

/** The braces put all of a presentity's keys in one slot of a cluster. */
export const keyOf = (presentity: CanonicalAddress | '*', name: string): string =>
  `geopresence:{${presentity}}:${name}`;

/** Runs `task` for each item, a few hundred at a time, so that heartbeats get through in between. */
export async function inBatches<T>(items: Iterable<T>, task: (item: T) => Promise<unknown>): Promise<void> {
  const all = [...items];
  for (let start = 0; start < all.length; start += 200) await Promise.all(all.slice(start, start + 200).map(task));
}
