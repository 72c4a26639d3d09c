import { Redis } from 'ioredis';
import { findProgram } from '../../../support/needs.js';
import { freePort, scratch, start, until } from '../../../support/processes.js';

export const PERSISTENT = ['--appendonly', 'yes', '--appendfsync', 'always'];

/** A real Redis that does not persist, unless `flags` say so. */
export async function startRedis(flags = [], password) {
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--dir', scratch(), '--save', '', ...flags];
  if (password) args.push('--requirepass', password);
  let child;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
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
    async call(...command) {
      const client = new Redis({ host: '127.0.0.1', port, password, retryStrategy: null });
      return client.call(...command).finally(() => client.disconnect());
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
