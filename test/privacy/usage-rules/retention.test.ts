import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { keep } from '../../../src/privacy/usage-rules/retention.js';
import { assertForwardable } from '../../../src/privacy/usage-rules/retransmission.js';
import { assertRefused } from '../../support/refusals.js';
import { deviceXml, geoprivXml, HOUR, locatedXml, MINUTE, NOW, presenceXml, read, tupleXml } from '../documents.js';

const two = () => read(presenceXml(tupleXml(geoprivXml()) + deviceXml(geoprivXml({ expiry: NOW + MINUTE }))));

test('a document in date is kept as it is, with its earliest deadline', () => {
  const presence = two();
  const kept = keep(presence, NOW + MINUTE - 1);
  assert.is(kept.presence, presence);
  assert.equal([kept.expired, kept.deadline], [[], NOW + MINUTE]);
});

test('each location goes at its own deadline, and its holder stays', () => {
  const presence = two();
  const kept = keep(presence, NOW + MINUTE);
  assert.equal(kept.presence.locations, [presence.locations[0]]);
  assert.equal(kept.presence.holders, presence.holders);
  assert.equal([kept.expired, kept.deadline], [[presence.locations[1]], NOW + HOUR]);
  assert.is(keep(presence, NOW + HOUR).deadline, Infinity);
});

test('an unreadable deadline has passed', async () => {
  const presence = read(locatedXml({ flag: true }));
  const location = { ...presence.locations[0], rules: { retransmissionAllowed: true, retentionExpiry: 'soon' } };
  assert.equal(keep({ ...presence, locations: [location] }, NOW).presence.locations, []);
  await assertRefused(() => assertForwardable(location, NOW), 'location-expired');
});

test('a location may be passed on only with its flag true, and before its deadline', async () => {
  const [open] = read(locatedXml({ flag: true })).locations;
  const [closed] = read(locatedXml({ flag: false })).locations;
  assert.not.throws(() => assertForwardable(open, NOW + HOUR - 1));
  await assertRefused(() => assertForwardable(open, NOW + HOUR), 'location-expired');
  await assertRefused(() => assertForwardable(closed, NOW), 'retransmission-forbidden');
});

test.run();
