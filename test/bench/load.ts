// Bounded closed-loop load on a fresh presence server on loopback. One run, one line of JSON:
//   node --import tsx test/bench/load.ts ws://127.0.0.1:PORT[,URL] PID[,PID...] [WORKLOAD] [USERS]
// Watchers connect to the second URL, if there is one. Each PID is the root of a process tree, whose CPU time and memory
// are read. WORKLOADS, below, has the names.
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { latitudes, located } from '../support/documents.js';
import { SipClient } from '../support/sip-client.js';
import { cpuMicroseconds, pssMegabytes } from './process-cost.js';

const [urlList = '', pidList = '', workload = 'update', size = '1000'] = process.argv.slice(2);
const [urls, pids] = [urlList.split(','), pidList.split(',')];
const USERS = Number(size);
const [WINDOW, BUDDIES, MAX_USERS, MAX_SOCKETS, MAX_UPDATES] = [32, 20, 100_000, 10_000, 1_000_000];
const [WARM_UP_MS, MEASURE_MS, LOST_AFTER_MS, DEADLINE_MS] = [2000, 5000, 5000, 180_000];

// Each user has a socket, as browsers do, and shares one only beyond what a process may open.
const fileLimit = Number(/open files +(\d+)/.exec(readFileSync('/proc/self/limits', 'utf8'))[1]);
const sockets = [];
let connected = 0;
const connect = (url = urls[0]) =>
  (sockets[connected++ % Math.min(MAX_SOCKETS, fileLimit - 200)] ??= SipClient.connect(url, {
    password: 'bench',
    underLoad: true,
  }));

const sum = (values) => values.reduce((a, b) => a + b);

/** Runs step(0), step(1) and so on, `window` at a time, until `count` or `ms` is used up. */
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
  #steps = 0;
  #etag;
  /** The update in flight. */
  #update;

  static async create(index) {
    const self = Object.assign(new Presentity(), { uri: `sip:p${index}@example.com`, client: await connect() });
    await self.#publish(self.#move());
    return self;
  }

  /** Resolves when the subscription is accepted and its first NOTIFY has come. */
  async addWatcher(uri, client) {
    let arrived, seen;
    const first = new Promise((resolve) => (arrived = resolve));
    const onNotify = ({ text }) => {
      arrived();
      const update = this.#update;
      if (!update || update === seen || !(Math.abs(latitudes(text)[0] - update.lat) < 0.1)) return;
      seen = update;
      update.deliver();
    };
    // Kamailio sends a NOTIFY by the transport that the Contact names.
    const headers = { Contact: `<${uri.split('@')[0]}@client.invalid;transport=ws>`, Accept: 'application/pidf+xml' };
    accepted((await client.subscribe(uri, this.uri, { expires: 600, headers, onNotify })).response);
    await first;
    this.watchers++;
  }

  /** Publishes a move, adds each watcher's wait to `latencies`, and resolves with how many were not told. */
  async update(latencies) {
    const [lat, start] = [this.#move(), performance.now()];
    let waiting = this.watchers;
    let timer;
    const told = new Promise((resolve) => {
      timer = setTimeout(resolve, LOST_AFTER_MS);
      const deliver = () => {
        latencies.push(performance.now() - start);
        if (--waiting === 0) resolve();
      };
      this.#update = { lat, deliver };
    });
    await Promise.all([this.#publish(lat), told]);
    clearTimeout(timer);
    this.#update = undefined;
    return waiting;
  }

  /** Each move is half a degree, so that a coarsened view changes too. */
  #move() {
    return 10 + (this.#steps++ % 50) / 2;
  }

  async #publish(lat) {
    const step = this.#steps;
    const notes = workload === 'structure' ? `<note>${'n'.repeat(1 + (step % 7))}</note>`.repeat(1 + (step % 2)) : '';
    const body = located(this.uri, {
      lat: lat.toFixed(6),
      retransmit: workload !== 'protected',
      after: `<contact priority="0.8">${this.uri}</contact>${notes}<timestamp>${new Date().toISOString()}</timestamp>`,
    });
    const options = { etag: this.#etag, expires: 600, headers: { Contact: undefined } };
    this.#etag = accepted(await this.client.publish(this.uri, body, options)).get('sip-etag');
  }
}

async function timed(presentities, window) {
  let latencies = [];
  let lost = 0;
  const step = async () => {
    const presentity = presentities.shift();
    const missed = await presentity.update(latencies);
    presentities.push(presentity);
    lost += missed;
  };
  // Every publication is updated before the clock starts, as the first update of each costs more.
  await each(presentities.length, step, Infinity, window);
  await each(MAX_UPDATES, step, WARM_UP_MS, window);
  latencies = [];
  const [cpu, start] = [pids.map(cpuMicroseconds), performance.now()];
  await each(MAX_UPDATES, step, MEASURE_MS, window);
  const [spent, seconds] = [pids.map((pid, i) => cpuMicroseconds(pid) - cpu[i]), (performance.now() - start) / 1000];
  const sorted = Float64Array.from(latencies).sort();
  return {
    lost,
    serverCpuUsPerNotify: sum(spent) / sorted.length,
    cpuUsPerNotifyByPid: spent.map((each) => each / sorted.length),
    perSecond: sorted.length / seconds,
    p50Ms: sorted[Math.floor(sorted.length * 0.5)],
    p99Ms: sorted[Math.floor(sorted.length * 0.99)],
  };
}

/** Every user moves, and has one watcher. */
async function update() {
  const presentities = [];
  await each(USERS, async (i) => {
    presentities[i] = await Presentity.create(i);
    await presentities[i].addWatcher(`sip:w${i}@example.com`, await connect(urls[1]));
  });
  return timed(presentities, Math.min(WINDOW, USERS));
}

/** One presentity moves, and every user watches. */
async function fanout() {
  const presentity = await Presentity.create(0);
  await each(USERS, async (i) => presentity.addWatcher(`sip:w${i}@example.com`, await connect(urls[1])));
  return timed([presentity], 1);
}

/** Every user publishes once and watches twenty others. A server that was under load before would reuse its memory. */
async function hold() {
  const users = [];
  await each(USERS, async (i) => (users[i] = await Presentity.create(i)));
  await pause(1000);
  const cpu = sum(pids.map(cpuMicroseconds));
  await each(USERS * BUDDIES, (i) =>
    users[(i + 1 + Math.floor(i / USERS)) % USERS].addWatcher(users[i % USERS].uri, users[i % USERS].client),
  );
  const serverCpuUsPerNotify = (sum(pids.map(cpuMicroseconds)) - cpu) / (USERS * BUDDIES);
  await pause(2000);
  return { lost: 0, serverCpuUsPerNotify, fullPssMb: sum(pids.map(pssMegabytes)) };
}

// `structure` is an update whose markup differs from the last; `protected` is one that may not be passed on.
const WORKLOADS = { update, structure: update, protected: update, fanout, hold };

function fail(why) {
  console.error(why);
  process.exit(1);
}

if (urls.some((url) => !URL.canParse(url) || new URL(url).hostname !== '127.0.0.1'))
  fail('load goes to ws://127.0.0.1:PORT only');
if (!pids.every((pid) => /^\d+$/.test(pid))) fail("give the server's process id after its URL");
if (!Object.hasOwn(WORKLOADS, workload)) fail(`the workloads are ${Object.keys(WORKLOADS).join(', ')}`);
if (!Number.isInteger(USERS) || USERS < 1 || USERS > MAX_USERS) fail(`the number of users is 1 to ${MAX_USERS}`);
setTimeout(fail, DEADLINE_MS, 'out of time: a response or a first NOTIFY never came');
console.log(JSON.stringify(await WORKLOADS[workload]()));
process.exit(0);
