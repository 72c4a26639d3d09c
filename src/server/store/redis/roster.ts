import { script } from './script.js';
import type { Session } from './session.js';

/** A node that is silent for this long counts as dead. */
const LEASE_MS = 5000;

// Each field is a node, with its session and the end of its lease.
const RENEW = script(`
local now, live = redisNow(), {}
if not q.joins and redis.call('HEXISTS', key, q.node) == 0 then return false end
redis.call('HSET', key, q.node, q.session .. ' ' .. (now + ${LEASE_MS}))
redis.call('PEXPIRE', key, ${LEASE_MS})
local fields = redis.call('HGETALL', key)
for i = 1, #fields, 2 do
  local session, lease = fields[i + 1]:match('(%w+) (%d+)')
  if tonumber(lease) > now then live[#live + 1] = { fields[i], session } else redis.call('HDEL', key, fields[i]) end
end
return live
`);

const LEAVE = script(`redis.call('HDEL', key, q.node)`);

/** The nodes that use a Redis, as last seen. */
export class Roster {
  nodes = new Set<string>();
  sessions = new Set<string>();
  readonly #key: string;

  constructor(key: string) {
    this.#key = key;
  }

  /** Ends a session that is no longer listed: Redis was flushed, or the others have taken this node for dead. */
  async renew(session: Session, joins = false): Promise<void> {
    const live = await session.run<[string, string][] | null>(RENEW, this.#key, { session: session.id, joins });
    if (!live) throw session.end('UNLISTED');
    this.nodes = new Set(live.map(([node]) => node));
    this.sessions = new Set(live.map(([, id]) => id));
  }

  leave(session: Session): Promise<void> {
    return session.run(LEAVE, this.#key, {});
  }
}
