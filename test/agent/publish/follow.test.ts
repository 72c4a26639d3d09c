import { setImmediate as turn } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../../src/index.js';
import { readPresence } from '../../../src/pidf/read/document.js';
import { latitude } from '../../support/events.js';
import { assertRefused } from '../../support/refusals.js';
import { scripted } from '../../support/scripted-server.js';

const start = scripted(test);

async function following(options) {
  const rig = await start();
  const publishing = rig.agent.publish({ retainFor: '10m' });
  const accept = async () => readPresence((await rig.server.next()).reply(200, { 'SIP-ETag': 'a' }).body);
  await accept();
  const publication = await publishing;
  const device = {
    watchPosition(onPosition, onError) {
      device.at = (latitude, accuracy = 10) => onPosition({ coords: { latitude, longitude: 16, accuracy } });
      device.fail = (code) => onError({ code });
      return 7;
    },
    clearWatch: (id) => (device.cleared = id),
  };
  return { ...rig, accept, publication, device, done: options && publication.follow(device, options) };
}

test('small moves are skipped, but they add up, and a much better fix counts', async () => {
  const { device, accept, server } = await following({ minDistance: 100, minInterval: '0s' });
  device.at(48, 2000);
  await accept();
  device.at(48, 10);
  assert.is((await accept()).locations[0].shapes[0].radius, 10);
  device.at(48.0005);
  assert.equal(await server.unread(), []);
  device.at(48.001);
  assert.is(latitude(await accept()), 48.001);
});

test('a fix at the place that is published already is not sent again', async () => {
  const { publication, accept, server } = await following();
  await Promise.all([publication.update({ location: circle(1, 1, 1) }), accept()]);
  await publication.follow([circle(1, 1, 1)]);
  assert.equal(await server.unread(), []);
});

test('within the interval only the latest position is kept, and it is sent when that has passed', async () => {
  const { device, accept, server, clock } = await following({ minInterval: '10s' });
  for (const lat of [1, 2, 3]) device.at(lat);
  assert.is(latitude(await accept()), 1);
  clock.advance('9s');
  assert.equal(await server.unread(), []);
  clock.advance('1s');
  assert.is(latitude(await accept()), 3);
});

test('a late fix is no failure; a denied permission is, and releases the device', async () => {
  const { device, done, accept } = await following({});
  device.fail(3);
  await turn();
  device.at(5);
  await accept();
  device.fail(1);
  await assertRefused(() => done, 'geolocation-denied');
  assert.is(device.cleared, 7);
});

test('the signal, and the end of the publication, each stop following', async () => {
  const controller = new AbortController();
  const { device, done, publication } = await following({ signal: controller.signal });
  controller.abort();
  await done;
  assert.is(device.cleared, 7);

  device.cleared = undefined;
  const again = publication.follow(device);
  device.at(1);
  void publication.withdraw();
  await again;
  assert.is(device.cleared, 7);
});

test('any async source will do, and its last location is delivered before following ends', async () => {
  const { publication, accept, clock, server } = await following();
  async function* source() {
    yield* [circle(1, 1, 1), circle(2, 2, 2), { country: 'AT', FLR: '3' }];
  }
  const done = publication.follow(source(), { minDistance: 50 });
  await accept();
  await server.unread();
  clock.advance('1s');
  await Promise.all([accept(), done]);
  assert.equal(publication.presence.locations[0].civic, [{ country: 'AT', FLR: '3' }]);
});

test.run();
