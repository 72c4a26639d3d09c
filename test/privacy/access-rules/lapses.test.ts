import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readRuleset, withDenial, withGrant, writeRuleset } from '../../../src/privacy/index.js';
import { BOB, CAROL, HOUR, iso, NOW, permissionOf } from '../documents.js';

const DOMAIN = '*@example.com';
const forAnHour = withGrant(undefined, BOB, { radius: 100, until: iso(NOW + HOUR) });
const withDomain = withGrant(forAnHour, DOMAIN, { radius: 5000, until: iso(NOW + 2 * HOUR) }, NOW);

/** What a watcher gets now, in an hour and in two. */
const overTime = (watcher, ruleset) =>
  [0, 1, 2].map((hours) => {
    const { handling, radius } = permissionOf(watcher, readRuleset(writeRuleset(ruleset)), { now: NOW + hours * HOUR });
    return radius ?? handling;
  });

test("a grant to the domain reaches someone once their own has ended, and for as long as the domain's lasts", () => {
  assert.equal(overTime(BOB, withDomain), [100, 5000, 'confirm']);
  assert.equal(overTime(CAROL, withDomain), [5000, 5000, 'confirm']);
});

test('the next word on the person or on the domain replaces that, and leaves no rule behind', () => {
  for (const [ruleset, expected, count] of [
    [withDenial(withDomain, BOB), ['block', 'block', 'block'], 2],
    [withGrant(withDomain, BOB, { radius: 9000 }, NOW), [9000, 9000, 9000], 2],
    [withGrant(withDomain, DOMAIN, { radius: 9000 }, NOW), [100, 9000, 9000], 3],
    [withDenial(withDomain, DOMAIN), ['block', 'block', 'block'], 1],
  ]) {
    assert.equal([overTime(BOB, ruleset), ruleset.rules.length], [expected, count]);
  }
});

test.run();
