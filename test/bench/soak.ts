// Memory under churn: npm run soak [-- MINUTES]. Every visit is a new connection and new people, and it ends by
// withdrawing, by hanging up, or by letting things run out. Fails if the server's memory grows.
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { FILTER_TYPE, writeFilterSet } from '../../src/privacy/filters/write.js';
import { metric } from '../server/rig.js';
import { located } from '../support/documents.js';
import { ROOT } from '../support/needs.js';
import { scratch, start } from '../support/processes.js';
import { SipClient } from '../support/sip-client.js';

const MINUTES = Math.min(Number(process.argv[2] ?? 10), 60);
const [VISITORS, VISIT_MS, SAMPLES, ALLOWED_GROWTH] = [50, 500, 10, 1.1];

const server = start(process.execPath, [join(ROOT, 'dist/cli/main.js'), 'serve', '--port', '0'], { cwd: scratch() });
const [, url] = await server.printed(/listening on (\S+)/);
const read = (name) => metric({ httpUrl: url.replace('ws', 'http') }, name);

async function visit(n) {
  const [uri, client] = [`sip:p${n}@example.com`, await SipClient.connect(url)];
  const filter = {
    body: writeFilterSet({ moved: 100 }),
    headers: { 'Content-Type': FILTER_TYPE, Event: 'presence;max-rate=5' },
  };
  const watches = [
    await client.subscribe(`sip:w${n}@example.com`, uri),
    await client.subscribe(`sip:f${n}@example.com`, uri, filter),
    await client.subscribe(uri, uri, { headers: { Event: 'presence.winfo' } }),
  ];
  let etag;
  for (let lat = 0; lat < 10; lat++) {
    const body = located(uri, { lat, retransmit: n % 2 === 0, expiry: Date.now() + 5000 });
    etag = (await client.publish(uri, body, { etag, expires: 10 })).get('sip-etag');
  }
  if (n % 3 === 0) await client.publish(uri, '', { etag, expires: 0 });
  if (n % 5 === 0) for (const watch of watches) await watch.refresh({ expires: 0 });
  client.close();
}

const end = Date.now() + MINUTES * 60_000;
let visits = 0;
const visitors = Array.from({ length: VISITORS }, async () => {
  while (Date.now() < end) await Promise.all([visit(visits++), pause(VISIT_MS)]);
});

// The least heap in each period is what is left after a collection.
const periods = [];
for (let period = 1; period <= SAMPLES; period++) {
  let heap = Infinity;
  for (const until = end - ((SAMPLES - period) * MINUTES * 60_000) / SAMPLES; Date.now() < until; await pause(250)) {
    heap = Math.min(heap, await read('nodejs_heap_size_used_bytes'));
  }
  periods.push({ heap, rss: await read('process_resident_memory_bytes') });
  const megabytes = (key) => (periods.at(-1)[key] / 2 ** 20).toFixed(1);
  console.log(`${visits} visits: ${megabytes('rss')} MB resident, ${megabytes('heap')} MB least heap`);
}
await Promise.all(visitors);
const [notifies, faults] = [await read('geopresence_notifies_total'), await read('geopresence_faults_total')];
await server.stop();

const mean = (from, to) => periods.slice(from, to).reduce((sum, { heap }) => sum + heap, 0) / (to - from);
const growth = mean(7, 10) / mean(1, 4);
console.log(
  `${notifies} NOTIFYs, ${faults} faults; the heap at the end is ${growth.toFixed(2)} times that at the start`,
);
if (faults > 0 || growth > ALLOWED_GROWTH) process.exitCode = 1;
