import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { findProgram } from '../../../support/needs.js';
import { freePort, listening, scratch, start, until } from '../../../support/processes.js';

export const PERSISTENT = ['--appendonly', 'yes', '--appendfsync', 'always'];

function call(options, command) {
  const client = new Redis({ host: '127.0.0.1', retryStrategy: null, ...options });
  return client.call(...command).finally(() => client.disconnect());
}

/** A real Redis that does not persist, unless `flags` say so. */
export async function startRedis(flags = [], password) {
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--dir', scratch(), '--save', '', ...flags];
  args.push('--repl-diskless-sync-delay', '0');
  if (password) args.push('--requirepass', password);
  let child;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    get pid() {
      return child.pid;
    },
    async start() {
      child = start(findProgram('redis-server'), args);
      await child.printed(/Ready to accept/);
    },
    kill: () => child.stop('SIGKILL'),
    async restart() {
      await redis.kill();
      await redis.start();
    },
    signal: (name) => process.kill(child.pid, name),
    call: (...command) => call({ port, password }, command),
    /** Unlike a flush, it does not make the next node wait for others to put rules back. */
    async forgetUsers() {
      for (const key of await redis.call('KEYS', 'geopresence:{*')) await redis.call('DEL', key);
    },
    /** Every string value with its key and the milliseconds that it has left. */
    async strings() {
      const [, keys] = await redis.call('SCAN', 0, 'COUNT', 10_000, 'TYPE', 'string');
      const read = async (key) => ({ key, value: await redis.call('GET', key), ms: await redis.call('PTTL', key) });
      return Promise.all(keys.map(read));
    },
  };
  await redis.start();
  return redis;
}

/** Makes `replica` follow the Redis at `port`, and waits until it has caught up. */
export async function replicate(replica, port) {
  await replica.call('REPLICAOF', '127.0.0.1', port);
  await until(async () => (await replica.call('INFO', 'replication')).includes('master_link_status:up'));
}

/** Has Redis evict every key that the policy allows. */
export async function evict(redis, policy) {
  await redis.call('CONFIG', 'SET', 'maxmemory-policy', policy, 'maxmemory', 1);
  await redis.call('PING');
  await redis.call('CONFIG', 'SET', 'maxmemory', 0);
}

/** One Sentinel, which knows the primary as "geo" and fails over only when told. `passwords` are `own` and `primary`. */
export async function startSentinel(primary, passwords = {}) {
  const [port, file] = [await freePort(), join(scratch(), 'sentinel.conf')];
  const lines = ['bind 127.0.0.1', `port ${port}`, `sentinel monitor geo 127.0.0.1 ${primary.port} 1`];
  if (passwords.own) lines.push(`requirepass ${passwords.own}`, `sentinel auth-pass geo ${passwords.primary}`);
  writeFileSync(file, `${lines.join('\n')}\n`);
  const child = start(findProgram('redis-server'), [file, '--sentinel']);
  await listening(port);
  return {
    port,
    close: () => child.stop('SIGKILL'),
    call: (...command) => call({ port, password: passwords.own }, command),
  };
}

/** Adds a Redis with no slots to `members`. */
export async function joinCluster(members) {
  const bus = await freePort();
  const member = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', String(bus)]);
  await member.call('CLUSTER', 'SET-CONFIG-EPOCH', members.length + 1);
  for (const other of members) await other.call('CLUSTER', 'MEET', '127.0.0.1', member.port, bus);
  members.push(member);
  return member;
}

/** Three primaries. */
export async function startRedisCluster() {
  const members = [];
  const slots = [0, 5461, 10_922, 16_384];
  for (let i = 0; i < 3; i++)
    await (await joinCluster(members)).call('CLUSTER', 'ADDSLOTSRANGE', slots[i], slots[i + 1] - 1);
  for (const member of members) {
    await until(async () => /state:ok[^]*known_nodes:3/.test(await member.call('CLUSTER', 'INFO')), 'the cluster');
  }
  return members;
}
