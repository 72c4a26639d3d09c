import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readWatcherInfo, writeWatcherInfo } from '../../src/pidf/watcher-info.js';
import { ALICE, BOB, CAROL, locatedXml, text } from '../privacy/documents.js';
import { examplesIn } from '../privacy/published.js';
import { needing } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';

const infoOf = (...watchers) => ({
  version: 3,
  state: 'partial',
  lists: [{ resource: ALICE, package: 'presence', watchers }],
});
const bob = { id: 'w1', uri: BOB, status: 'pending', event: 'subscribe' };

needing(
  test,
  'shared',
  'xmllint',
)("RFC 3858's example is read, and written back valid", () => {
  const info = readWatcherInfo(examplesIn(3858, 'watcherinfo')[0]);
  assert.equal(
    info.lists[0].watchers.map(({ uri, status }) => `${uri} ${status}`),
    ['sip:userA@example.net active', 'sip:userB@example.org pending'],
  );
  assertValid(writeWatcherInfo(info), 'watcherinfo.xsd');
  assertValid(writeWatcherInfo(infoOf({ ...bob, expiration: -0.5, durationSubscribed: 1.5 })), 'watcherinfo.xsd');
});

test('any name stays text through a write and a read', () => {
  const property = fc.property(fc.string({ minLength: 1 }), fc.nat(), (name, expiration) => {
    const info = infoOf({ ...bob, id: name, displayName: `"><\r\n${name}`, expiration });
    assert.equal(readWatcherInfo(writeWatcherInfo(info)), info);
  });
  fc.assert(property, { seed: 3858 });
});

test('one unreadable watcher does not hide the rest, and another document is refused', async () => {
  const xml = text(writeWatcherInfo(infoOf({ ...bob, uri: CAROL, status: 'asleep' }, bob)));
  assert.equal(readWatcherInfo(xml), infoOf(bob));
  await assertRefused(() => readWatcherInfo(locatedXml()), 'invalid-watcher-info');
});

test.run();
