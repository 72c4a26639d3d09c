// Whether a Redis is set up for what it is to hold.
import { setTimeout as pause } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { script } from './script.js';
import type { Session } from './session.js';

export interface Roles {
  readonly locations: boolean;
  readonly rules: boolean;
}

export const WARNINGS = {
  'locations-persisted':
    'This Redis writes locations to disk, where they outlast their deadlines. Set save "" and appendonly no, and give rules their own Redis with redis.rulesUrl.',
  'locations-evictable':
    'This Redis evicts publications when it is full, and they are then missing until they are sent again. Set maxmemory-policy noeviction.',
  'rules-not-persisted':
    'This Redis can lose access rules, denials included, if it restarts along with every node. Name one with appendonly yes in redis.rulesUrl.',
  'rules-not-synced':
    'This Redis confirms a denial before it is on disk, so a power cut can undo it. Set appendfsync always.',
  'rules-evictable':
    'This Redis evicts access rules, denials included, when it is full, and only a running node can put them back. Set maxmemory-policy noeviction.',
  'redis-unidentified':
    'This Redis gives no run_id in INFO, so a failover goes unnoticed and can bring withdrawn locations back. Connect to Redis itself, not to a proxy.',
} as const;

/** Undefined where CONFIG is forbidden, as on most hosted servers. */
const setting = (primary: Redis, name: string): Promise<string | undefined> =>
  primary.config('GET', name).then(
    (reply) => (reply as string[])[1],
    () => undefined,
  );

export async function warningsOf({ clients, infos }: Session, roles: Roles): Promise<(keyof typeof WARNINGS)[]> {
  const found: (keyof typeof WARNINGS)[] = [];
  for (const [i, primary] of clients.primaries.entries()) {
    const info = infos[i]!;
    const [save, sync] = await Promise.all([setting(primary, 'save'), setting(primary, 'appendfsync')]);
    const [appends, policy = 'noeviction'] = [info('aof_enabled'), info('maxmemory_policy')];
    if (roles.locations && (save || appends === '1')) found.push('locations-persisted');
    if (roles.locations && policy !== 'noeviction') found.push('locations-evictable');
    if (roles.rules && appends === '0') found.push('rules-not-persisted');
    if (roles.rules && appends === '1' && sync && sync !== 'always') found.push('rules-not-synced');
    if (roles.rules && policy.startsWith('allkeys')) found.push('rules-evictable');
    if (!info('run_id')) found.push('redis-unidentified');
  }
  return found;
}

// Redis does not say which command of a script was forbidden, and by then the script is half done.
const FORBIDDEN = script(`
local k = KEYS[1]
for _, command in ipairs({
  { 'set', k, '', 'PX', 1 }, { 'get', k }, { 'del', k }, { 'hset', k, 'f', '' }, { 'hget', k, 'f' }, { 'hmget', k, 'f' },
  { 'hgetall', k }, { 'hvals', k }, { 'hdel', k, 'f' }, { 'exists', k }, { 'pttl', k }, { 'pexpire', k, 1 },
}) do
  local reply = redis.pcall(unpack(command))
  local refusal = type(reply) == 'table' and reply.err or ''
  if refusal:find("can't run") or refusal:find('permission') then return command[1] end
end`);

const EXISTS = script(`return redis.call('EXISTS', KEYS[1])`);
/** How long a node of release 3cef46e stays on its list after it was killed, and a little more. */
const LISTED_MS = 6000;

/** Fails if the user lacks a command, or if nodes of release 3cef46e run, which would not hear our denials. */
export async function assertUsable({ clients }: Session): Promise<void> {
  const forbidden = await clients.run<string | null>(FORBIDDEN, ['geopresence:probe']);
  if (forbidden) throw clients.end(`NOPERM ${forbidden}`);
  for (const end = performance.now() + LISTED_MS; await clients.run(EXISTS, ['geopresence:locations:nodes']);) {
    if (performance.now() > end) throw clients.end('RELEASE');
    await pause(100);
  }
}
