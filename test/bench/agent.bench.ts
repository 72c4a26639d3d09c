// NOTIFYs a second, each answered and read into a location: our agent against sip.js's Subscriber with pidf-lo.
// The notifier is another process, and each side is charged only its own CPU time.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Subscriber, UserAgent } from 'sip.js';
import { WebSocket } from 'ws';
import { connect } from '../../src/index.js';

const { PidfLo, XMLCompat, getNodeImpl } = createRequire(import.meta.url)('pidf-lo');
XMLCompat.initialize(getNodeImpl());
globalThis.WebSocket ??= WebSocket;

const WATCHER = 'sip:bob@example.com';
const people = (count) => Array.from({ length: count }, (_, i) => `sip:u${i}@example.com`);

async function ours(server, presentities, onLatitude) {
  const agent = await connect({ server, identity: WATCHER });
  void (async () => {
    for await (const event of agent.watch(presentities)) {
      if (event.type === 'presence') onLatitude(event.locations[0].shapes[0].center.lat);
    }
  })();
  return () => agent.close();
}

async function stock(server, presentities, onLatitude) {
  const options = { transportOptions: { server, traceSip: false }, logBuiltinEnabled: false, gracefulShutdown: false };
  const userAgent = new UserAgent({ uri: UserAgent.makeURI(WATCHER), ...options });
  await userAgent.start();
  for (const presentity of presentities) {
    const subscriber = new Subscriber(userAgent, UserAgent.makeURI(presentity), 'presence');
    subscriber.delegate = {
      onNotify(notification) {
        void notification.accept();
        onLatitude(PidfLo.fromXML(notification.request.body).simple.latitude);
      },
    };
    await subscriber.subscribe();
  }
  return () => userAgent.stop();
}

/** Microseconds of CPU for each of `count` NOTIFYs, after every subscription has had its first and the code is warm. */
async function measure(client, presentities, warmUp, count) {
  const notifier = fork(new URL('notifier.ts', import.meta.url));
  const [server] = await once(notifier, 'message');
  let [left, reached] = [presentities, () => {}];
  const stop = await client(server, people(presentities), (latitude) => {
    if (!(latitude > 48 && latitude < 49)) throw new Error(`read the latitude as ${latitude}`);
    if (--left === 0) reached();
  });
  const receive = (more) => {
    left += more;
    notifier.send(more);
    return left > 0 && new Promise((resolve) => (reached = resolve));
  };
  await receive(0);
  await receive(warmUp);
  const before = process.cpuUsage();
  await receive(count);
  const { user, system } = process.cpuUsage(before);
  notifier.kill();
  await stop();
  return (user + system) / count;
}

const theirs = await measure(stock, 100, 500, 1000);
const line = (name, cost) =>
  `${name.padEnd(44)} ${cost.toFixed(0).padStart(5)} µs, ${(1e6 / cost).toFixed(0).padStart(6)} NOTIFYs a second`;
console.log(line('sip.js Subscriber + pidf-lo, 100 presentities', theirs));
for (const presentities of [100, 5000]) {
  const cost = await measure(ours, presentities, 3000, 6000);
  console.log(`${line(`agent, ${presentities} presentities`, cost)}: ${(theirs / cost).toFixed(1)} times as many`);
}
