import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withGrant } from '../../../src/privacy/index.js';
import { steady } from '../../../src/privacy/views/steady.js';
import {
  BOB,
  circleXml,
  geoprivXml,
  HOUR,
  iso,
  locatedXml,
  MINUTE,
  NOW,
  presenceXml,
  read,
  tupleXml,
  viewFor,
} from '../documents.js';

const viewAt = (now, xml, grant = { radius: 5000 }) =>
  viewFor(BOB, read(xml, now), withGrant(undefined, BOB, grant), { now });
const update = (time, { lat = 48.2082, expiry = time + HOUR, ...tuple } = {}) =>
  locatedXml({ info: circleXml(lat), expiry }, { time, ...tuple });
const timing = ({ holders, locations }) => [
  holders[0].timestamp,
  locations[0].timestamp,
  locations[0].rules.retentionExpiry,
];
const after = (sent, now, xml, grant) => steady(sent, viewAt(now, xml, grant), now);
const LATER = NOW + MINUTE;

test('movement within a cell changes nothing, whatever the grant hides', () => {
  for (const grant of [{ radius: 5000 }, { radius: 5000, retainFor: '10m' }, { precision: 'none' }]) {
    const first = after(undefined, NOW, update(NOW), grant);
    for (const id of ['t1', 'fresh-id']) {
      const second = after(first.presence, LATER, update(LATER, { lat: 48.2083, id }), grant);
      assert.is(second.presence, first.presence);
      assert.is(second.renewAt, first.renewAt);
    }
  }
});

test('the order in which devices last published does not show', () => {
  const tuple = (id, lat, time) => tupleXml(geoprivXml({ info: circleXml(lat), expiry: time + HOUR }), { id, time });
  const sent = viewAt(NOW, presenceXml(tuple('a', 10, NOW) + tuple('b', 20, NOW)));
  assert.is(after(sent, LATER, presenceXml(tuple('b', 20, LATER) + tuple('a', 10, NOW))).presence, sent);

  const { presence } = after(sent, LATER, presenceXml(tuple('b', 21, LATER) + tuple('a', 10, LATER)));
  assert.equal(
    presence.locations.map(({ timestamp }) => timestamp),
    [iso(LATER), iso(NOW)],
  );
});

test('a new cell, a lost location and a changed flag go out at once', () => {
  const sent = viewAt(NOW, update(NOW));
  const next = [
    update(LATER, { lat: 48.5 }),
    presenceXml(tupleXml('')),
    presenceXml(''),
    update(LATER).replace('>false<', '>true<'),
  ];
  for (const xml of next) assert.equal(after(sent, LATER, xml).presence, viewAt(LATER, xml));
});

test('a new status goes out with the old times', () => {
  const sent = viewAt(NOW, update(NOW));
  const { presence } = after(sent, LATER, update(LATER, { basic: 'closed' }));
  assert.is(presence.holders[0].basic, 'closed');
  assert.equal(timing(presence), timing(sent));
});

test('an earlier deadline goes out at once', () => {
  const { presence } = after(viewAt(NOW, update(NOW)), LATER, update(LATER, { expiry: NOW + HOUR - 1 }));
  assert.equal(timing(presence), [iso(NOW), iso(NOW), iso(NOW + HOUR - 1)]);
});

test('a later deadline goes out shortly before the one last sent', () => {
  const { presence: sent, renewAt } = after(undefined, NOW, update(NOW));
  assert.is(renewAt, NOW + HOUR - 5000);
  assert.is(after(sent, renewAt - 1, update(LATER)).presence, sent);
  assert.equal(timing(after(sent, renewAt, update(LATER)).presence), [iso(NOW), iso(NOW), iso(LATER + HOUR)]);
});

test("under a rule's retention the watcher is never left without, and renewal ends with the source", () => {
  for (const seconds of [1, 2, 7, 10, 600]) {
    const grant = { radius: 5000, retainFor: `${seconds}s` };
    const end = NOW + seconds * 10_000;
    let state = { presence: undefined, renewAt: NOW };
    let sends = 0;
    while (state.renewAt < Infinity) {
      const { presence: sent, renewAt: now } = state;
      state = after(sent, now, update(NOW, { expiry: end }), grant);
      assert.ok(state.renewAt > now);
      assert.is(state.presence.locations.length, now < end ? 1 : 0);
      if (sent) assert.ok(Date.parse(timing(sent)[2]) >= now);
      if (state.presence !== sent) sends++;
    }
    assert.ok(sends >= 10 && sends <= 22, `${sends} NOTIFYs in ten retentions of ${seconds}s`);
  }
});

test.run();
