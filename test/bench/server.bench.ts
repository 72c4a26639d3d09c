// Our server against Kamailio and against Node doing nothing: node --import tsx test/bench/server.bench.ts [ROW...]
// Each figure is the median of ROUNDS runs, each on a fresh server, with the contenders taking turns.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { accessRules } from '../../src/index.js';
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

async function serveProtected() {
  const config = join(scratch(), 'server.json');
  const names = Array.from({ length: 1000 }, (_, i) => [`p${i}`, `w${i}`]);
  const users = Object.fromEntries(names.flat().map((name) => [name, { password: 'bench' }]));
  writeFileSync(config, JSON.stringify({ domain: 'example.com', users }));
  const server = await serve('--config', config);
  for (const [owner, watcher] of names) {
    const rules = accessRules({ server: server.url, identity: `sip:${owner}@example.com`, password: 'bench' });
    await rules.allow(`sip:${watcher}@example.com`, { radius: 1000 });
  }
  return server;
}

const ALL = {
  ours: serve,
  kamailio: has('kamailio') && (() => startKamailio('memory')),
  floor: () => node([peer('floor.mjs')]),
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
