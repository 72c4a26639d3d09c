// Our server against Kamailio and against Node doing nothing: node --import tsx test/bench/server.bench.ts [ROW...]
// Each figure is the median of ROUNDS runs, each on a fresh server, with the contenders taking turns.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { accessRules } from '../../src/index.js';
import { startRedis } from '../server/store/redis/redis.js';
import { startKamailio } from '../support/kamailio.js';
import { has, peer, ROOT } from '../support/needs.js';
import { freePort, listening, scratch, start } from '../support/processes.js';

const ROUNDS = Number(process.env.ROUNDS ?? 3);
if (!has('kamailio')) console.log('kamailio is not installed, so its columns stay empty');

async function node(args, cwd) {
  const port = await freePort();
  const server = start(process.execPath, [...args, String(port)], { cwd });
  await listening(port);
  return { ...server, url: `ws://127.0.0.1:${port}` };
}

const serve = (...flags) => node([join(ROOT, 'dist/cli/main.js'), 'serve', ...flags, '--port'], scratch());

const names = Array.from({ length: 1000 }, (_, i) => [`p${i}`, `w${i}`]);

function serveUsers(more) {
  const config = join(scratch(), 'server.json');
  const users = Object.fromEntries(names.flat().map((name) => [name, { password: 'bench' }]));
  writeFileSync(config, JSON.stringify({ domain: 'example.com', users, ...more }));
  return serve('--config', config);
}

async function serveProtected() {
  const server = await serveUsers();
  for (const [owner, watcher] of names) {
    const rules = accessRules({ server: server.url, identity: `sip:${owner}@example.com`, password: 'bench' });
    await rules.allow(`sip:${watcher}@example.com`, { radius: 1000 });
  }
  return server;
}

/** Publishers use the first node and watchers the last. Redis comes last among the processes. */
const onRedis = (count) => async () => {
  const redis = await startRedis();
  const nodes = await Promise.all(Array.from({ length: count }, () => serve('--redis', redis.url)));
  return {
    url: nodes.map(({ url }) => url).join(),
    pid: [...nodes, redis].map(({ pid }) => pid).join(),
    stop: () => Promise.all(nodes.map((each) => each.stop())).then(redis.kill),
  };
};

const ALL = {
  ours: serve,
  kamailio: has('kamailio') && (() => startKamailio('memory')),
  floor: () => node([peer('floor.mjs')]),
};
const WITH_DIGEST = {
  ours: () => serveUsers({ defaultAccess: 'open' }),
  kamailio: has('kamailio') && (() => startKamailio('digest')),
};
const load =
  (workload, users = 1000) =>
  ({ url, pid }) => ['--import', 'tsx', 'test/bench/load.ts', url, String(pid), workload, String(users)];
const [CPU, MEMORY] = [
  ['serverCpuUsPerNotify', 'µs'],
  ['fullPssMb', 'MB'],
];

const ROWS = [
  ['update', load('update'), ALL, [CPU]],
  ['fanout', load('fanout'), ALL, [CPU]],
  ['hold', load('hold'), ALL, [MEMORY, CPU]],
  ['digest', load('update'), WITH_DIGEST, [CPU]],
  ['digest, grants, coarsening', load('protected'), { ours: serveProtected }, [CPU]],
  ['every structure differs', load('structure'), { ours: serve, kamailio: ALL.kamailio }, [CPU]],
  ['update x10', load('update', 10_000), { ours: serve, floor: ALL.floor }, [CPU], 1],
  ['fanout x10', load('fanout', 10_000), { ours: serve, floor: ALL.floor }, [CPU], 1],
  ['hold x10', load('hold', 10_000), { ours: serve, floor: ALL.floor }, [MEMORY, CPU], 1],
];

async function measure(startServer, driver) {
  const server = await startServer();
  try {
    const { status, stdout, stderr } = await start(process.execPath, driver(server)).done;
    if (status !== 0) throw new Error(`the load driver failed: ${stdout}${stderr}`);
    return JSON.parse(stdout);
  } finally {
    await server.stop();
  }
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const line = (name, ...cells) => console.log(name.padEnd(32) + cells.map((cell) => String(cell).padStart(14)).join(''));

const wanted = process.argv.slice(2);
line('server', 'ours', 'Kamailio', 'floor', 'ours/Kamailio', 'ours/floor', 'lost by us');
for (const [name, driver, contenders, figures, rounds = ROUNDS] of ROWS) {
  if (wanted.length > 0 && !wanted.includes(name)) continue;
  const runs = { ours: [], kamailio: [], floor: [] };
  for (let round = 0; round < rounds; round++) {
    for (const [who, startServer] of Object.entries(contenders)) {
      if (startServer) runs[who].push(await measure(startServer, driver));
    }
  }
  const lost = runs.ours.reduce((sum, run) => sum + run.lost, 0);
  if (lost > 0) process.exitCode = 1;
  for (const [key, unit] of figures) {
    const [ours, ...others] = Object.values(runs).map((each) => median(each.map((run) => run[key])));
    const ratios = others.map((other) => (other ? (ours / other).toFixed(2) : '-'));
    line(`${name} (${unit})`, ...[ours, ...others].map((value) => value?.toFixed(1) ?? '-'), ...ratios, lost);
  }
}

/** The update workload with durable or shared state: what a node, and what all processes together, spend. */
async function compareStores() {
  const sqlite = has('kamailio') && has('sqlite3') && (() => startKamailio('sqlite'));
  const contenders = { memory: serve, one: onRedis(1), two: onRedis(2), sqlite };
  const runs = { memory: [], one: [], two: [], sqlite: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const [who, startServer] of Object.entries(contenders)) {
      if (startServer) runs[who].push(await measure(startServer, load('update')));
    }
  }
  const spent = (who, end) =>
    median(runs[who].map((run) => run.cpuUsPerNotifyByPid.slice(0, end).reduce((a, b) => a + b)));
  const row = (name, who, end, other) => {
    const [ours, theirs] = [spent(who, end), spent(other)];
    const lost = runs[who].reduce((sum, run) => sum + run.lost, 0);
    if (lost > 0) process.exitCode = 1;
    line(name, ours.toFixed(1), theirs?.toFixed(1) ?? '-', theirs ? (ours / theirs).toFixed(2) : '-', lost);
  };
  line('\nupdate on Redis (µs)'.padEnd(33), 'ours', 'the other', 'ratio', 'lost by us');
  row('node : node in memory', 'one', -1, 'memory');
  row('node+Redis : Kamailio+SQLite', 'one', undefined, 'sqlite');
  row('two nodes : node in memory', 'two', -1, 'memory');
  row('two+Redis : Kamailio+SQLite', 'two', undefined, 'sqlite');
}

if (wanted.length === 0 || wanted.includes('redis')) {
  if (has('redis-server')) await compareStores();
  else console.log('redis-server is not installed, so its rows are left out');
}
