// The server workloads that the standard load driver lacks. One run, one line of JSON:
//   node --import tsx test/bench/workloads.ts URL PID WORKLOAD USERS
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { shared } from '../support/needs.js';
import { cpuMicroseconds, pssMegabytes } from './process-cost.js';

const { Client } = await import(pathToFileURL(shared('peers/sip.mjs')).href);
const { geopriv, latitudes, presence, tuple } = await import(pathToFileURL(shared('peers/pidf.mjs')).href);

const [url, pid, workload, size] = process.argv.slice(2);
const USERS = Number(size);
const [WINDOW, WARM_UP_MS, MEASURE_MS, LOST_AFTER_MS, MAX_SOCKETS] = [32, 2000, 5000, 5000, 10_000];
if (new URL(url).hostname !== '127.0.0.1') throw new Error('load goes to 127.0.0.1 only');
setTimeout(() => process.exit(1), 180_000).unref();

// Beyond what one process may open, users share sockets.
const fileLimit = Number(/open files +(\d+)/.exec(readFileSync('/proc/self/limits', 'utf8'))[1]);
const sockets = [];
let connected = 0;
const connect = () =>
  (sockets[connected++ % Math.min(MAX_SOCKETS, fileLimit - 200)] ??= Client.connect(url, {
    password: 'bench',
    timeout: 20_000,
  }));

async function each(count, step, ms = Infinity, window = WINDOW) {
  const end = performance.now() + ms;
  let next = 0;
  const work = async () => {
    while (next < count && performance.now() < end) await step(next++);
  };
  await Promise.all(Array.from({ length: window }, work));
}

function accepted(response) {
  if (response.status >= 300) throw new Error(String(response.raw));
  return response;
}

class Presentity {
  watchers = 0;
  updates = 0;

  static async create(index) {
    const self = Object.assign(new Presentity(), { uri: `sip:p${index}@example.com`, client: await connect() });
    await self.#publish();
    return self;
  }

  async addWatcher(uri, client) {
    let arrived;
    const first = new Promise((resolve) => (arrived = resolve));
    const onNotify = ({ body }) => {
      arrived();
      if (this.expected !== undefined && Math.abs(latitudes(body)[0] - this.expected) < 0.1 && --this.waiting === 0)
        this.told();
    };
    accepted((await client.subscribe(uri, this.uri, onNotify)).response);
    await first;
    this.watchers++;
  }

  /** Resolves with how many watchers were not told. */
  async update() {
    this.waiting = this.watchers;
    let timer;
    const told = new Promise((resolve) => (timer = setTimeout((this.told = resolve), LOST_AFTER_MS)));
    await Promise.all([this.#publish(), told]);
    clearTimeout(timer);
    return this.waiting;
  }

  // Each move is half a degree, so that a coarsened view changes too.
  #publish() {
    const step = this.updates++;
    this.expected = 10 + (step % 50) / 2;
    const note = workload === 'structure' ? `<note>${'n'.repeat(1 + (step % 7))}</note>`.repeat(1 + (step % 2)) : '';
    const location = geopriv({ lat: this.expected, retransmit: workload !== 'protected' });
    const body = presence(this.uri, tuple(this.uri, 't1', location) + note);
    return this.client
      .publish(this.uri, body, { etag: this.etag })
      .then((response) => (this.etag = accepted(response).get('sip-etag')));
  }
}

async function timed(presentities, window) {
  let [delivered, lost] = [0, 0];
  const step = async () => {
    const presentity = presentities.shift();
    const missed = await presentity.update();
    presentities.push(presentity);
    delivered += presentity.watchers - missed;
    lost += missed;
  };
  // Every publication is updated before the clock starts, as the first update of each costs more.
  await each(presentities.length, step, Infinity, window);
  await each(1e6, step, WARM_UP_MS, window);
  const [cpu, before] = [cpuMicroseconds(pid), delivered];
  await each(1e6, step, MEASURE_MS, window);
  return { lost, serverCpuUsPerNotify: (cpuMicroseconds(pid) - cpu) / (delivered - before) };
}

async function update() {
  const presentities = [];
  await each(USERS, async (i) => {
    presentities[i] = await Presentity.create(i);
    await presentities[i].addWatcher(`sip:w${i}@example.com`, await connect());
  });
  return timed(presentities, WINDOW);
}

async function fanout() {
  const presentity = await Presentity.create(0);
  await each(USERS, async (i) => presentity.addWatcher(`sip:w${i}@example.com`, await connect()));
  return timed([presentity], 1);
}

async function hold() {
  const users = [];
  await each(USERS, async (i) => (users[i] = await Presentity.create(i)));
  const cpu = cpuMicroseconds(pid);
  await each(USERS * 20, (i) =>
    users[(i + 1 + Math.floor(i / USERS)) % USERS].addWatcher(users[i % USERS].uri, users[i % USERS].client),
  );
  const serverCpuUsPerNotify = (cpuMicroseconds(pid) - cpu) / (USERS * 20);
  await pause(2000);
  return { lost: 0, serverCpuUsPerNotify, fullPssMb: pssMegabytes(pid) };
}

console.log(JSON.stringify(await ({ fanout, hold }[workload] ?? update)()));
process.exit(0);
