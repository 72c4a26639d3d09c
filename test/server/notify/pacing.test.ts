import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FILTER_TYPE, writeFilterSet } from '../../../src/privacy/filters/write.js';
import { withGrant } from '../../../src/privacy/index.js';
import { latitudes, located } from '../../support/documents.js';
import { ALICE, BOB, withServer } from '../rig.js';

const scenario = (name, body, options = {}) =>
  test(
    name,
    withServer(options, async ({ connect, clock }) => {
      const client = await connect();
      let etag;
      const move = async (lat, more) => {
        const body = located(ALICE, { lat, expiry: clock.now() + 600_000, ...more });
        etag = (await client.publish(ALICE, body, { etag })).get('sip-etag');
        await client.settle();
      };
      await move(48);
      const watch = (headers, filter) =>
        client.subscribe(BOB, ALICE, {
          headers,
          ...(filter && { body: writeFilterSet(filter), headers: { 'Content-Type': FILTER_TYPE } }),
        });
      await body({ client, clock, move, watch });
    }),
  );

const seen = async (watch) => (await watch.rest()).flatMap(({ text }) => latitudes(text)[0] ?? 'none');

scenario('max-rate holds updates back, and then delivers the last', async ({ clock, move, watch }) => {
  const slow = await watch({ Event: 'presence;max-rate=0.1' });
  for (const lat of [1, 2, 3]) await move(lat);
  clock.advance('9s');
  assert.equal(await seen(slow), [48]);
  clock.advance('1s');
  assert.equal(await seen(slow), [3]);
  assert.match(slow.notifies[1].get('subscription-state'), /;max-rate=0\.1$/);
  clock.advance('1m');
  assert.equal(await seen(slow), []);
});

scenario('a location that ran out while it was held back is not sent', async ({ clock, move, watch }) => {
  const slow = await watch({ Event: 'presence;max-rate=0.1' });
  await move(1, { expiry: clock.now() + 5000 });
  clock.advance('10s');
  assert.equal(await seen(slow), [48, 'none']);
});

scenario('min-rate repeats the state, and yields to max-rate', async ({ client, clock, watch }) => {
  const steady = await watch({ Event: 'presence;min-rate=1;max-rate=0.05' });
  for (let i = 0; i < 6; i++) {
    clock.advance('10s');
    await client.settle();
  }
  assert.equal(await seen(steady), [48, 48, 48, 48]);
  assert.match(steady.notifies[0].get('subscription-state'), 'min-rate=0.05');
});

/** The seconds from each NOTIFY to the next, over a quiet time. */
async function gapsOf(watch, clock, seconds) {
  await watch.rest();
  const times = [0];
  for (let second = 1; second <= seconds; second++) {
    clock.advance('1s');
    if ((await watch.rest()).length > 0) times.push(second);
  }
  return times.slice(1).map((time, i) => time - times[i]);
}

scenario('adaptive-min-rate waits longer after a burst, then catches up', async ({ clock, move, watch }) => {
  const adaptive = await watch({ Event: 'presence;adaptive-min-rate=0.1' });
  assert.equal(await gapsOf(adaptive, clock, 30), [10, 10, 10]);
  assert.match(adaptive.notifies[0].get('subscription-state'), /;adaptive-min-rate=0.1$/);
  for (let lat = 1; lat < 20; lat++) await move(lat);
  await adaptive.refresh();
  // RFC 6446 §7.4: 30 NOTIFYs in the period of 100 s give 30 / (0.1² × 100) s. The burst then leaves the period.
  assert.equal(await gapsOf(adaptive, clock, 119), [30, 28, 27, 25, 4, 5]);
});

scenario('adaptive-min-rate is bounded by the other rates', async ({ clock, move, watch }) => {
  const adopted = async (rates) =>
    (await (await watch({ Event: `presence;${rates}` })).next()).get('subscription-state').replace(/^.*?\d;/, '');
  assert.is(await adopted('adaptive-min-rate=1;max-rate=0.01'), 'max-rate=0.01;adaptive-min-rate=0.01');
  assert.is(await adopted('adaptive-min-rate=0.01;min-rate=1'), 'adaptive-min-rate=0.01');
  assert.is((await watch({ Event: 'presence;adaptive-min-rate=0' })).response.status, 400);
  const both = await watch({ Event: 'presence;adaptive-min-rate=0.1;min-rate=0.05' });
  for (let lat = 1; lat <= 20; lat++) await move(lat);
  assert.equal(await gapsOf(both, clock, 20), [20]);
});

scenario('the answer to a NOTIFY can change the rate', async ({ client, clock, move, watch }) => {
  client.answerWith = undefined;
  const paused = await watch({ Event: 'presence;max-rate=0.01' });
  await move(1);
  client.reply(await paused.next(), 200, 'Event: presence;max-rate=1\r\n');
  await client.settle();
  clock.advance('1s');
  assert.equal(await seen(paused), [1]);
});

scenario('a watcher that does not answer gets eight NOTIFYs, then only the latest', async ({ client, move, watch }) => {
  client.answerWith = undefined;
  const busy = await watch();
  for (let lat = 1; lat <= 20; lat++) await move(lat);
  assert.equal(await seen(busy), [48, 1, 2, 3, 4, 5, 6, 7]);
  for (const notify of busy.notifies.slice()) client.reply(notify, 200);
  assert.equal(await seen(busy), [20]);
});

scenario('moved counts from the position last sent, and survives a refresh', async ({ move, watch }) => {
  const filtered = await watch({}, { moved: 1000 });
  for (const lat of [48.004, 48.008, 48.012, 48.016]) await move(lat);
  assert.equal(await seen(filtered), [48, 48.012]);
  await filtered.refresh();
  await move(48.02);
  assert.equal(await seen(filtered), [48.016]);
});

scenario("a filtered watcher's copy is renewed before it runs out", async ({ clock, move, watch }) => {
  const filtered = await watch({}, { moved: 1000 });
  clock.advance('5m');
  await move(48.001);
  clock.advance('290s');
  assert.equal(await seen(filtered), [48]);
  clock.advance('9s');
  assert.equal(await seen(filtered), [48.001]);
});

scenario(
  "a filter is judged on the watcher's own view",
  async ({ move, watch }) => {
    const coarse = await watch({}, { moved: 1 });
    await move(48.0001);
    assert.is((await seen(coarse)).length, 1);
    await move(50);
    assert.is((await seen(coarse)).length, 1);
  },
  { rules: { [ALICE]: withGrant(undefined, BOB, { radius: 10_000 }) } },
);

scenario('Accept-Language picks the address, and a filter the form of location', async ({ move, watch }) => {
  const address = (lang, city) => `<ca:civicAddress xml:lang="${lang}"><ca:A3>${city}</ca:A3></ca:civicAddress>`;
  const point = '<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>1 2</gml:pos></gml:Point>';
  await move(0, { info: point + address('de', 'Wien') + address('en', 'Vienna') });
  const words = async (subscription) => (await subscription.next()).text.match(/Wien|Vienna|1 2/g);
  assert.equal(await words(await watch({ 'Accept-Language': 'fr, en;q=0.5' })), ['1 2', 'Vienna']);
  assert.equal(await words(await watch({}, { locationType: 'civic' })), ['Wien', 'Vienna']);
  assert.equal(await words(await watch()), ['1 2', 'Wien', 'Vienna']);
});

test.run();
