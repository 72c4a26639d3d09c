import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { locationDifferences } from '../../src/emergency/differences.js';
import { circle } from '../../src/location/index.js';

const ADDRESS = { country: 'AT', A3: 'Wien', FLR: '3' };
const RULES = { retransmissionAllowed: false, retentionExpiry: '2030-01-01T00:00:00.000Z' };
const SENT = { holder: { kind: 'tuple', id: 'a' }, shapes: [circle(48, 16, 25)], civic: [ADDRESS], rules: RULES };

test('each change to a place or its rules is one sentence', () => {
  for (const [change, ...sentences] of [
    [{ holder: { kind: 'device', id: 'b' } }],
    [
      { shapes: [circle(48.001, 16, 25)] },
      'The shape changed from Circle 48, 16 within 25 m to Circle 48.001, 16 within 25 m. Its centre moved 111 m.',
    ],
    [{ shapes: [circle(48, 16, 25.001)] }, 'The shape changed in detail, and is still a Circle 48, 16 within 25 m.'],
    [{ shapes: [] }, 'The shape was lost: Circle 48, 16 within 25 m.'],
    [{ civic: [] }, 'The address was lost: Floor 3, Wien, AT.'],
    [
      { civic: [{ country: 'AT', A3: 'Graz' }] },
      'A3 of the address changed from "Wien" to "Graz".',
      'FLR of the address was lost: "3".',
    ],
    [{ confidence: { percent: 95, pdf: 'unknown' } }],
    [{ confidence: { percent: 68 } }, 'The confidence was added: 68.'],
    [{ method: 'Cell' }, 'The method was added: "Cell".'],
    [{ rules: { ...RULES, retransmissionAllowed: true } }, 'Retransmission changed from not allowed to allowed.'],
    [{ deadlineFrom: 'receipt' }, 'The retention deadline was lost: 2030-01-01T00:00:00.000Z.'],
  ]) {
    assert.equal(locationDifferences(SENT, { ...SENT, ...change }), sentences);
  }
  assert.equal(locationDifferences(SENT, undefined), ['The location was lost: 48, 16 within 25 m; Floor 3, Wien, AT.']);
});

test('civic extensions are told apart by namespace, and each repeat counts', () => {
  const having = (...extensions) => ({ ...SENT, civic: [{ ...ADDRESS, extensions }] });
  const gate = { namespace: 'urn:a', name: 'gate', value: '1' };
  assert.equal(locationDifferences(having(gate), having({ ...gate, namespace: 'urn:b' })), [
    '{urn:a}gate of the address was lost: "1".',
    '{urn:b}gate of the address was added: "1".',
  ]);
  assert.equal(locationDifferences(having(gate), having({ ...gate, value: '2' }, gate)), [
    '{urn:a}gate of the address changed from "1" to "2", "1".',
  ]);
});

test('a deadline that runs from receipt is no difference', () => {
  const readAt = (retentionExpiry) => ({ ...SENT, deadlineFrom: 'receipt', rules: { ...RULES, retentionExpiry } });
  assert.equal(locationDifferences(readAt('2030-01-01T00:00:00Z'), readAt('2030-01-01T00:00:01Z')), []);
});

test.run();
