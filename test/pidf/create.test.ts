import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, point } from '../../src/location/constructors.js';
import { composePresence, createPresence, readPresence, writePresence } from '../../src/pidf/index.js';
import { element } from '../../src/xml/tree.js';
import { assertRefused } from '../support/refusals.js';
import { geopriv, gmlPoint, NOW, presence } from './documents.js';

const entity = 'pres:alice@example.com';
const create = (options) => createPresence({ entity, now: NOW, location: point(1, 2), ...options });

test('a new location may be kept a day and not passed on', () => {
  assert.equal(create({}).locations[0].rules, {
    retransmissionAllowed: false,
    retentionExpiry: '2030-01-02T12:00:00.000Z',
  });
});

test('each option reaches the document, which reads back with no warning', () => {
  const document = create({
    id: 'phone',
    location: [{ shapes: [circle(1, 2, 3)], confidence: { percent: 95 } }, { FLR: '2' }],
    retainFor: '10m',
    retransmissionAllowed: true,
    externalRuleset: 'https://example.com/r',
    noteWell: 'Private',
    method: 'a-gps',
    providedBy: { dataProvider: { id: 'ABC', telUri: 'NOT FOUND' } },
    basic: 'closed',
    note: { text: 'Weg', lang: 'de' },
    contact: 'sip:alice@example.com',
  });
  const [{ method, rules, civic, confidence }] = document.locations;
  assert.equal(
    [method, rules.retentionExpiry, civic, confidence],
    ['A-GPS', '2030-01-01T12:10:00.000Z', [{ FLR: '2' }], { percent: 95 }],
  );
  assert.equal(readPresence(writePresence(document)), { ...document, warnings: [] });
});

test('presence needs no location, and two devices get different ids', () => {
  const [a, b] = [createPresence({ entity }), createPresence({ entity })];
  assert.equal(a.locations, []);
  assert.is.not(a.holders[0].id, b.holders[0].id);
});

test('a method can be added to the registered ones', () => {
  assert.is(create({ method: 'sextant', extraMethods: ['Sextant'] }).locations[0].method, 'Sextant');
});

for (const [code, options] of [
  ['invalid-uri', { entity: 'alice' }],
  ['invalid-uri', { entity: undefined }],
  ['invalid-uri', { contact: 'sip:a b' }],
  ['invalid-id', { id: '0' }],
  ['invalid-status', { basic: 'busy' }],
  ['invalid-position', { location: { type: 'Point', center: { lat: 95, lon: 0 } } }],
  ['invalid-location', { location: { lat: 1, lon: 2, floor: 3 } }],
  ['invalid-location', { location: {} }],
  ['invalid-location', { location: create({}).locations[0] }],
  ['unknown-civic-element', { location: { street: 'Ring' } }],
  ['invalid-duration', { retainFor: '10' }],
  ['invalid-rules', { retainFor: '1m', retentionExpiry: new Date(NOW) }],
  ['invalid-rules', { retentionExpiry: '2030-01-01T12:00:00' }],
  ['invalid-rules', { retentionExpiry: new Date(NaN) }],
  ['invalid-rules', { retransmissionAllowed: 'no' }],
  ['invalid-language', { noteWell: { text: 'x', lang: 'en_US' } }],
  ['method-unregistered', { method: 'Sextant' }],
  ['provided-by-invalid', { providedBy: { dataProvider: { id: 'TOOLONG' } } }],
  ['provided-by-invalid', { providedBy: { extensions: [element('urn:example:x', 'game')] } }],
]) {
  test(`refuses ${JSON.stringify(options).slice(0, 70)}`, () => assertRefused(() => create(options), code));
}

const summary = ({ locations }) =>
  locations.map(({ holder, shapes }) => `${holder.kind} ${holder.id} ${shapes[0].center.lat}`);
const from = (id, lat, note?) => ({
  ...create({ id, location: lat && point(lat, 0) }),
  notes: note && [{ text: note }],
});

test('composing puts the newest first, and on one id it wins', () => {
  const whole = composePresence(entity, [from('a', 1, 'Hi'), from('b', 2, 'Hi'), from('a', 3)]);
  assert.equal(summary(whole), ['tuple a 3', 'tuple b 2']);
  assert.equal(whole.notes, [{ text: 'Hi' }]);
  assert.equal(readPresence(writePresence(whole)).warnings, []);
});

test('a newer tuple with no location takes the older location away', () => {
  assert.equal(composePresence(entity, [from('a', 1), from('a', undefined)]).locations, []);
});

test('holders of different kinds both stay, under different ids', () => {
  const person = readPresence(presence(`<dm:person id="a">${geopriv(gmlPoint('1 0'))}</dm:person>`));
  assert.equal(summary(composePresence(entity, [person, from('a', 2)])), ['tuple a 2', 'person a-2 1']);
});

test('a lone document is returned as it is, and none give an empty one', () => {
  const lone = from('a', 1);
  assert.is(composePresence(entity, [lone]), lone);
  assert.equal(composePresence(entity, []), { entity, holders: [], locations: [] });
});

test.run();
