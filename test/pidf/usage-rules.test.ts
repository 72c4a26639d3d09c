import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPresence } from '../../src/pidf/index.js';
import { codes, geopriv, located, NOW, presence, tuple } from './documents.js';

const rule = (name, value) => `<${name}>${value}</${name}>`;
const flag = (value, prefix = 'gbp:') => rule(`${prefix}retransmission-allowed`, value);
const expiry = (value, name = 'gbp:retention-expiry') => rule(name, value);

function read(xml) {
  const document = readPresence(xml, { now: NOW });
  return { ...document.locations[0], ...document.locations[0].rules, codes: codes(document) };
}

for (const [rules, allowed, ...warnings] of [
  ['', false],
  [flag(' true\n'), true],
  [flag('1'), true],
  [flag('0'), false],
  [flag('YES'), true, 'boolean-spelling'],
  [flag('no'), false, 'boolean-spelling'],
  [flag('maybe'), false, 'boolean-unreadable'],
  [flag(''), false, 'boolean-unreadable'],
  [flag('true', 'gp:'), true, 'wrong-namespace'],
  [flag('true', ''), true, 'wrong-namespace'],
  [flag('true', 'x:'), false],
  [flag('true') + flag('false') + flag('true'), false, 'element-repeated'],
]) {
  test(`retransmission is ${allowed} under "${rules}"`, () => {
    const location = read(located('', rules));
    assert.equal([location.retransmissionAllowed, location.codes], [allowed, warnings]);
  });
}

const SOON = '2030-01-01T13:00:00.000Z';
const LONG_AGO = '1970-01-01T00:00:00.000Z';

for (const [rules, deadline, ...warnings] of [
  [expiry('2001-01-01T00:00:00Z'), '2001-01-01T00:00:00.000Z'],
  [expiry(SOON, 'gbp:retention-expires'), SOON, 'element-name'],
  [expiry('2030-01-01T13:00:00'), SOON, 'time-no-zone'],
  [expiry('tomorrow'), LONG_AGO, 'time-unreadable'],
  [expiry(''), LONG_AGO, 'time-unreadable'],
  [expiry('2031-01-01T00:00:00Z') + expiry(SOON), SOON, 'element-repeated'],
]) {
  test(`the deadline is ${deadline} under "${rules}"`, () => {
    const location = read(located('', rules));
    assert.equal([location.retentionExpiry, location.deadlineFrom, location.codes], [deadline, undefined, warnings]);
  });
}

test('with no expiry the deadline is a day from the timestamp, else from receipt', () => {
  const deadline = (rest) => {
    const { retentionExpiry, deadlineFrom } = read(presence(tuple(geopriv(), rest)));
    return [retentionExpiry, deadlineFrom];
  };
  assert.equal(deadline(rule('timestamp', '2029-06-01T00:00:00Z')), ['2029-06-02T00:00:00.000Z', 'timestamp']);
  assert.equal(deadline(''), ['2030-01-02T12:00:00.000Z', 'receipt']);
  assert.equal(deadline(rule('timestamp', 'noon')), ['2030-01-02T12:00:00.000Z', 'receipt']);
});

test('ruleset-reference is external-ruleset', () => {
  assert.is(read(located('', rule('gp:ruleset-reference', 'cid:r@example.com'))).externalRuleset, 'cid:r@example.com');
});

test('of two usage-rules the stricter holds', () => {
  const location = read(located('', flag('true'), rule('gp:usage-rules', flag('false') + expiry(SOON))));
  assert.equal([location.retransmissionAllowed, location.retentionExpiry], [false, SOON]);
});

test('a rule outside usage-rules restricts, and does not permit', () => {
  const location = read(located('', '', flag('true') + expiry(SOON)));
  assert.equal(
    [location.retransmissionAllowed, location.retentionExpiry, location.codes],
    [false, SOON, ['rule-misplaced']],
  );
  assert.is(read(located('', flag('true'), flag('false'))).retransmissionAllowed, false);
});

test.run();
