import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { mergeRulesets } from '../../../src/privacy/access-rules/merge.js';
import { readRuleset, withDenial, withGrant, writeRuleset } from '../../../src/privacy/index.js';
import { BOB, CAROL, DAVE, EXACT, HOUR, iso, NOW, one, permissionOf, provideGeo, rulesOf } from '../documents.js';

const WATCHERS = [BOB, CAROL, DAVE, 'sip:erin@example.com', 'sip:fay@example.net'];
const GRANTS = [{}, { radius: 500 }, { radius: 9000, retainFor: '1m' }, { until: iso(NOW + HOUR) }, undefined];
const merged = (a, b) => readRuleset(writeRuleset(mergeRulesets(a, b)));
const radiusOf = ({ unreduced, radius = Infinity }) => (unreduced ? 0 : radius);

const byHand = fc.tuple(
  fc.constantFrom('', one(BOB, DAVE), `<identity><many><except id="${BOB}"/></many></identity>`),
  fc.constantFrom(EXACT, provideGeo(2000)),
  fc.constantFrom('allow', 'block'),
);
const edit = fc.tuple(fc.constantFrom(BOB, CAROL, DAVE, '*@example.com', '*@example.org'), fc.constantFrom(...GRANTS));
const document = fc
  .tuple(fc.array(byHand, { maxLength: 1 }), fc.array(edit, { maxLength: 4 }))
  .map(([rules, edits]) =>
    edits.reduce((all, [who, grant]) => (grant ? withGrant(all, who, grant) : withDenial(all, who)), rulesOf(...rules)),
  );

test('a merge loses no denial, gives no more than either document, and keeps what both gave', () => {
  const property = fc.property(document, document, fc.constantFrom(NOW, NOW + HOUR), (a, b, now) => {
    const once = merged(a, b);
    for (const ruleset of [once, merged(once, b)]) {
      for (const watcher of WATCHERS) {
        const result = permissionOf(watcher, ruleset, { now });
        const stated = [a, b]
          .map((each) => permissionOf(watcher, each, { now }))
          .filter(({ basis }) => basis === 'rules');
        if (stated.some(({ handling }) => handling === 'block')) assert.is(result.handling, 'block');
        else if (stated.length === 0) assert.is(result.basis, 'default');
        else if (stated.length === 2) assert.is(radiusOf(result), Math.max(...stated.map(radiusOf)));
        else assert.ok(radiusOf(result) >= radiusOf(stated[0]));
      }
    }
  });
  fc.assert(property, { seed: 5025, numRuns: 400 });
});

test("the shorter retention holds, and neither document's flag is lent to the other's grant", () => {
  const a = withGrant(undefined, BOB, { retainFor: '1m' });
  const b = withGrant(undefined, BOB, { precision: 'city', retransmissionAllowed: true });
  const { unreduced, civic, retentionSeconds, retransmissionAllowed, allAttributes } = permissionOf(BOB, merged(a, b));
  assert.equal([civic, retentionSeconds], ['city', 60]);
  assert.not(unreduced || retransmissionAllowed || allAttributes);
});

test.run();
