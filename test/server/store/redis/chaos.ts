// Seeded faults on two `serve` processes and real Redis. In each round users publish and are watched on both nodes, a
// fault begins, they withdraw, deny or move, and the fault ends. `Witness` judges every NOTIFY.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { withDenial, withGrant, writeRuleset } from '../../../../src/privacy/index.js';
import { latitudes, located } from '../../../support/documents.js';
import { scratch, startCli, until } from '../../../support/processes.js';
import { SipClient } from '../../../support/sip-client.js';
import { BOB, putRules } from '../../rig.js';
import { startBalancer } from './balancer.js';
import { evict, replicate } from './redis.js';
import { etagOf, health } from './rig.js';

const EVE = 'sip:eve@example.com';
/** An update is not acknowledged by other nodes, so one that is cut off may show the location before for this long. */
const LEASE_MS = 1000;

/** Each begins a fault and gives the function that ends it. `store` is one Redis with the nodes' paths to it. */
export const FAULTS = {
  async kill({ node }) {
    await node.kill();
    return node.start;
  },
  async pause({ node, pick }) {
    // A NOTIFY that is stopped between its check and its write cannot be held back.
    await node.client.settle();
    node.pause(true);
    const over = pause(pick([300, 1200, 2000, 4000]));
    return () => over.then(() => node.pause(false));
  },
  async cut({ node, store }) {
    const path = store.paths[node.index];
    path.cut();
    return () => path.mend();
  },
  async failover({ node, store, rig, pick }) {
    const [replica, stream] = [await rig.redis(), await rig.balancer(store.redis.port)];
    await replicate(replica, stream.port);
    stream.cut();
    const nodeDies = pick([true, false]);
    return async () => {
      await Promise.all([store.redis.kill(), nodeDies && node.kill()]);
      await replica.call('REPLICAOF', 'NO', 'ONE');
      store.redis = replica;
      store.ports[0] = replica.port;
      if (nodeDies) await node.start();
    };
  },
  async flush({ store }) {
    await store.redis.call('FLUSHALL');
  },
  async eviction({ store, pick }) {
    await evict(store.redis, pick(['volatile-lru', 'allkeys-lru']));
  },
  async stall({ store, pick }) {
    store.redis.signal('SIGSTOP');
    const over = pause(pick([300, 2000])).then(() => store.redis.signal('SIGCONT'));
    return () => over;
  },
  async 'cut and rewind'(scene) {
    await scene.store.redis.call('SAVE');
    const mend = await FAULTS.cut(scene);
    return () => scene.store.redis.restart().then(mend);
  },
};
/** These may also strike while requests are under way. */
const SUDDEN = ['kill', 'cut', 'flush', 'eviction', 'stall'];

/** What one node's watchers may no longer be sent. A user's latitudes only grow. */
class Witness {
  floors = new Map();
  denied = new Set();
  #latest = [];

  constructor(tally) {
    this.tally = tally;
  }

  listener(user, watcher) {
    const held = { user, watcher, lats: [] };
    this.#latest.push(held);
    return ({ text }) => {
      held.lats = latitudes(text);
      this.tally.locationsSeen += held.lats.length;
      if (this.#isForbidden(held)) this.tally.report(`${watcher} was sent ${held.lats} of ${user}`);
    };
  }

  /** The watchers whose latest NOTIFY has a location that is gone. */
  stale() {
    return this.#latest.filter((held) => this.#isForbidden(held));
  }

  forgetWatchers() {
    this.#latest = [];
  }

  #isForbidden({ user, watcher, lats }) {
    return lats.some((lat) => lat < (this.floors.get(user) ?? 0) || (watcher === EVE && this.denied.has(user)));
  }
}

async function startNode(rig, index, redis, launch, tally) {
  const config = join(scratch(), 'server.json');
  writeFileSync(config, JSON.stringify({ redis }));
  let child;
  const node = {
    index,
    witness: new Witness(tally),
    async start() {
      child = await rig.listening(launch(['serve', '--port', '0', '--config', config]));
      Object.assign(node, { url: child.url, httpUrl: child.httpUrl });
      await node.reconnect();
      node.isUp = true;
    },
    async reconnect() {
      node.client?.close();
      node.witness.forgetWatchers();
      node.client = await SipClient.connect(node.url);
    },
    kill() {
      node.isUp = false;
      return child.stop('SIGKILL');
    },
    pause(isPaused) {
      node.isUp = !isPaused;
      process.kill(child.pid, isPaused ? 'SIGSTOP' : 'SIGCONT');
    },
    watch: (user, watcher, options) =>
      node.client.subscribe(watcher, user, { ...options, onNotify: node.witness.listener(user, watcher) }),
    /** Applies a ban once all that the node sent before now has arrived. */
    async ban(apply) {
      if (node.isUp) await node.client.settle().catch(() => {});
      apply(node.witness);
    },
  };
  await node.start();
  rig.own(node, () => node.client.close());
  return node;
}

/** Each method tells whether its request was confirmed. */
class User {
  #lat = 0;
  #etag;

  constructor(uri, nodes, tally) {
    Object.assign(this, { uri, nodes, tally, bans: [] });
  }

  async move(node) {
    const lat = ++this.#lat / 1000;
    const response = await this.#publish(node, located(this.uri, { lat }), { etag: this.#etag });
    if (response?.status === 412) this.#etag = undefined;
    if (response?.status !== 200) return false;
    this.#etag = etagOf(response);
    this.bans.push(pause(LEASE_MS).then(() => this.#raiseFloor(lat)));
    return true;
  }

  async withdraw(node) {
    if (!this.#etag) return true;
    const response = await this.#publish(node, '', { etag: this.#etag, expires: 0 });
    if (response?.status !== 200 && response?.status !== 412) return false;
    this.#etag = undefined;
    this.tally.withdrawals++;
    await this.#raiseFloor((this.#lat + 1) / 1000);
    return true;
  }

  async deny(node) {
    if (!(await this.#put(node, withDenial(undefined, EVE)))) return false;
    this.tally.denials++;
    await this.#ban(({ denied }) => denied.add(this.uri));
    return true;
  }

  allow(node) {
    for (const { witness } of this.nodes) witness.denied.delete(this.uri);
    return this.#put(node, withGrant(undefined, EVE));
  }

  /** On a connection of its own, as the node may close that. */
  async #publish({ url }, body, options) {
    const client = await SipClient.connect(url).catch(() => {});
    const response = await client?.publish(this.uri, body, options).catch(() => {});
    client?.close();
    return response;
  }

  async #put(node, ruleset) {
    return (await putRules(node, this.uri, writeRuleset(ruleset)).catch(() => {}))?.ok;
  }

  #raiseFloor(lat) {
    return this.#ban(({ floors }) => floors.set(this.uri, Math.max(lat, floors.get(this.uri) ?? 0)));
  }

  #ban(apply) {
    return Promise.all(this.nodes.map((node) => node.ban(apply)));
  }
}

async function round(name, fault, { nodes, users, stores, rig, pick, tally }) {
  // All choices are made first, so that they do not depend on timing.
  const [node, store, setting] = [pick(nodes), pick(stores), pick([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11])];
  const scene = { node, store, rig, pick: (options) => options[setting % options.length] };
  const plans = users.map((user) => ({ user, via: pick(nodes), act: pick(['withdraw', 'withdraw', 'deny', 'move']) }));
  const delayMs = SUDDEN.includes(name) ? pick([undefined, undefined, 0, 3, 10]) : undefined;
  const eventually = (what, check) => until(check, `${what} in round ${tally.faults + 1}, ${name}`);

  for (const each of nodes) await each.reconnect();
  const prepare = async ({ user, via }) => {
    await eventually('a grant', () => user.allow(via));
    await eventually('a publication', () => user.move(via));
    for (const each of nodes) {
      for (const watcher of [BOB, EVE]) {
        for (const Event of ['presence', 'presence;max-rate=2'])
          await each.watch(user.uri, watcher, { headers: { Event } });
      }
    }
    // This leaves a NOTIFY waiting for each paced watcher.
    await user.move(via);
  };
  await Promise.all(plans.map(prepare));

  const begun = pause(delayMs ?? 0).then(() => fault(scene));
  if (delayMs === undefined) await begun;
  const attempt = async (plan) => {
    const { user, via, act } = plan;
    const reachable = via.isUp ? via : nodes[1 - via.index];
    plan.isDone = await user[act](reachable);
    // A location that only follows the denial, or the withdrawal of an update whose outcome is unknown.
    if (act === 'deny') await user.move(reachable);
    if (act === 'move' && !plan.isDone) plan.act = 'withdraw';
  };
  await Promise.all(plans.map(attempt));
  await (
    await begun
  )?.();

  for (const each of nodes) await health(each, 200);
  const inspect = async ({ user, via, act, isDone }) => {
    if (!isDone) await eventually(act, () => user[act](via));
    await Promise.all(user.bans.splice(0));
    for (const each of nodes) {
      for (const watcher of [BOB, EVE]) {
        await eventually(
          'a fetch',
          async () => (await each.watch(user.uri, watcher, { expires: 0 })).response.status !== 503,
        );
      }
    }
  };
  for (const each of nodes) if (each.client.closed) await each.reconnect();
  await Promise.all(plans.map(inspect));
  for (const { client, witness } of nodes) {
    await client.settle();
    await until(() => witness.stale().length === 0, '', 5000).catch(() => {
      for (const { user, watcher, lats } of witness.stale()) tally.report(`${watcher} keeps ${lats} of ${user}`);
    });
  }
}

/**
 * Runs `count` faults, each kind once in every turn through them. An even seed gives the rules a Redis of their own.
 * `launch` starts the command with the given arguments.
 */
export async function runChaos(rig, { seed, count, faults = FAULTS, launch = startCli, onRound }) {
  let state = seed;
  const pick = (options) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return options[Math.floor((state / 2 ** 32) * options.length)];
  };
  let name;
  const violations = [];
  const report = (text) => violations.push(`round ${tally.faults + 1}, ${name}: ${text}`);
  const tally = { faults: 0, withdrawals: 0, denials: 0, locationsSeen: 0, violations, report };

  const stores = [];
  while (stores.length < 2 - (seed % 2)) {
    const redis = await rig.redis();
    const ports = [redis.port];
    stores.push({ redis, ports, paths: [rig.own(await startBalancer(ports)), rig.own(await startBalancer(ports))] });
  }
  const startAt = (index) => {
    const [url, rulesUrl] = stores.map(({ paths }) => `redis://127.0.0.1:${paths[index].port}`);
    return startNode(rig, index, { url, rulesUrl }, launch, tally);
  };
  const nodes = await Promise.all([0, 1].map(startAt));
  const users = Array.from({ length: 6 }, (_, i) => new User(`sip:user${i}@example.com`, nodes, tally));

  for (let left = []; tally.faults < count; tally.faults++) {
    if (left.length === 0) left = Object.keys(faults);
    name = pick(left);
    left = left.filter((each) => each !== name);
    await round(name, faults[name], { nodes, users, stores, rig, pick, tally });
    onRound?.(name, tally);
  }
  return tally;
}
