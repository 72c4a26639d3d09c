import type { CanonicalAddress } from '../../../base/address.js';
import { hash } from 'node:crypto';

/** Lua that Redis runs atomically, on keys that share the hash tag of the one it is given. */
export interface Script {
  readonly name: string;
  readonly lua: string;
}

/** What one node tells the others. It never holds a location. */
export interface Change {
  readonly node: string;
  readonly kind: 'publication' | 'rules' | 'watchers';
  readonly presentity: CanonicalAddress;
  /** Of a publication. */
  readonly id?: string;
  readonly revision?: number;
}

// `q` is the caller's query, to which the session adds `node`, `channel` and `notAfter`.
const PRELUDE = `
local key, q = KEYS[1], cjson.decode(ARGV[1])
local function redisNow()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function announce(kind, id, revision)
  local change = { node = q.node, kind = kind, presentity = q.presentity, id = id, revision = revision }
  redis.call('PUBLISH', q.channel, cjson.encode(change))
end
local function keepAtLeast(name, ms)
  if redis.call('PTTL', name) < ms then redis.call('PEXPIRE', name, math.ceil(ms)) end
end
`;

/** A stalled Redis still runs what it was sent once it wakes, though the sender has long answered 503. */
export const REFUSE_IF_LATE = `if redisNow() > q.notAfter then return redis.error_reply('LATE write') end`;

export const script = (body: string): Script => ({ name: `lua${hash('sha1', body)}`, lua: PRELUDE + body });

/** The braces put all of a presentity's keys in one slot of a cluster. */
export const keyOf = (presentity: CanonicalAddress | '*', name: string): string =>
  `geopresence:{${presentity}}:${name}`;
