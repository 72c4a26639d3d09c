import { setTimeout as pause } from 'node:timers/promises';
import { script } from './script.js';
import type { Session } from './session.js';

/** How long a node is waited for. Longer than a write stays valid, so that none lands after the others serve. */
const GRACE_MS = 3000;
/** A node that has just started knows of no others, so it leaves them the time to reconnect. */
const NEWCOMER_MS = 400;
const POLL_MS = 25;

type Attendance = 'gathering' | 'complete' | 'incomplete' | 'over';

// `awaited:NODE` and `busy:NODE` hold the time until which that node is waited for.
const CALL = script(`
local now = redisNow()
if redis.call('HGET', key, 'epoch') ~= q.epoch then
  redis.call('DEL', key)
  redis.call('HSET', key, 'epoch', q.epoch, 'busy:newcomer', now + ${NEWCOMER_MS})
end
if redis.call('HEXISTS', key, 'over') == 1 then return 'over' end
redis.call('HSET', key, 'busy:' .. q.node, q.busy and now + ${GRACE_MS} or 0)
redis.call('HDEL', key, 'awaited:' .. q.node)
for _, peer in ipairs(q.peers) do
  if redis.call('HEXISTS', key, 'busy:' .. peer) == 0 then
    redis.call('HSETNX', key, 'awaited:' .. peer, now + ${GRACE_MS})
  end
end
local fields, attendance, busy = redis.call('HGETALL', key), 'complete', false
for i = 1, #fields, 2 do
  if fields[i]:find('^awaited:') then
    if tonumber(fields[i + 1]) > now then return 'gathering' end
    attendance = 'incomplete'
  elseif fields[i]:find('^busy:') and tonumber(fields[i + 1]) > now then
    busy = true
  end
end
if busy then return attendance end
redis.call('HSET', key, 'over', 1)
return 'over'
`);

/**
 * After Redis restarts, no node serves until all have put back what they remember, removals included. Once one serves,
 * the call is over and no publication may be put back: its publisher may have been told that it is gone.
 */
export class RollCall {
  readonly #call: (busy: boolean) => Promise<Attendance>;

  constructor(session: Session, key: string, peers: readonly string[]) {
    this.#call = (busy) => session.run(CALL, key, { epoch: session.epoch, peers, busy });
  }

  /** Waits until every known node has come or been given up. */
  async gather(): Promise<Attendance> {
    for (; ; await pause(POLL_MS)) {
      const attendance = await this.#call(true);
      if (attendance !== 'gathering') return attendance;
    }
  }

  /** Keeps the others waiting for a while more. False if that is too late. */
  async hold(): Promise<boolean> {
    return (await this.#call(true)) !== 'over';
  }

  /** Waits until every node has finished. */
  async finish(): Promise<void> {
    while ((await this.#call(false)) !== 'over') await pause(POLL_MS);
  }
}
