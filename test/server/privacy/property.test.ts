import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  ALICE,
  ALL_PRESENCE,
  BOB,
  CAROL,
  circleXml,
  civicXml,
  DAVE,
  EXACT,
  geoprivXml,
  one,
  presenceXml,
  provideCivic,
  provideGeo,
  rulesetXml,
  tupleXml,
  validity,
} from '../../privacy/documents.js';
import { handlingOf, HANDLINGS, judge, LEVELS } from './oracle.js';
import { scene } from './scene.js';

// Every deadline, validity and renewal falls on a tick, so each NOTIFY is judged at the very time it was sent.
const TICK = 5000;
const WATCHERS = [ALICE, BOB, CAROL, DAVE];

const sometimes = (arbitrary, freq = 2) => fc.option(arbitrary, { nil: undefined, freq });
const rarely = fc.constantFrom(false, false, false, false, false, true);
const anyRule = fc.record({
  who: fc.constantFrom(BOB, CAROL, DAVE, 'example.com', ''),
  except: sometimes(fc.constantFrom(BOB, CAROL)),
  unknown: rarely,
  valid: sometimes(fc.record({ from: fc.integer({ min: -4, max: 3 }), length: fc.integer({ min: 1, max: 10 }) })),
  handling: fc.constantFrom('allow', 'allow', 'allow', ...HANDLINGS),
  exact: rarely,
  civic: sometimes(fc.constantFrom(...Object.keys(LEVELS)), 3),
  radius: sometimes(fc.constantFrom(100, 2000, 50_000)),
  retention: sometimes(fc.constantFrom(10, 20, 600)),
  flag: sometimes(fc.boolean()),
});
const device = fc.constantFrom('phone', 'phone', 'laptop');
const anyPublish = fc.record({
  device,
  flag: fc.boolean(),
  external: rarely,
  ticks: fc.integer({ min: -1, max: 14 }),
  travels: rarely,
  north: fc.integer({ min: 0, max: 30 }),
  radius: fc.constantFrom(5, 300),
});
// A denial that depends on an extension is refused.
const enforceable = (rule) => ({ ...rule, unknown: rule.unknown && !rule.handling.endsWith('block') });
const anyRules = fc.array(anyRule.map(enforceable), { maxLength: 4 });
const anyStep = fc.oneof(
  { weight: 4, arbitrary: fc.record({ publish: anyPublish }) },
  { weight: 4, arbitrary: fc.record({ wait: fc.integer({ min: 1, max: 4 }) }) },
  { weight: 2, arbitrary: fc.record({ rules: anyRules }) },
  { weight: 1, arbitrary: fc.record({ remove: device }) },
  { weight: 1, arbitrary: fc.record({ fetch: fc.constantFrom(...WATCHERS) }) },
);
const anyStory = fc.record({
  home: fc.constantFrom([48.208231, 16.373811], [-33.857003, 151.215007], [78.223171, 179.999991]),
  defaultAccess: fc.constantFrom('open', 'open', 'pending', 'block'),
  combine: fc.constantFrom('union', 'union', 'intersection'),
  rules: anyRules,
  steps: fc.array(anyStep, { minLength: 10, maxLength: 20 }),
});

function ruleXml({ who, except, unknown, valid, handling, exact, civic, radius, retention, flag }) {
  const many = `<identity><many ${who && `domain="${who}"`}>${except ? `<except id="${except}"/>` : ''}</many></identity>`;
  const conditions = [
    who.startsWith('sip:') ? one(who) : many,
    unknown && '<x:weekday/>',
    valid && validity(valid.from, valid.until),
  ];
  const transformations = [
    ALL_PRESENCE,
    exact && EXACT,
    civic && provideCivic(civic),
    radius && provideGeo(radius),
    retention && `<gp:set-retention-expiry>${retention}</gp:set-retention-expiry>`,
    flag !== undefined && `<gp:set-retransmission-allowed>${flag}</gp:set-retransmission-allowed>`,
  ];
  return [conditions.filter(Boolean).join(''), transformations.filter(Boolean).join(''), handling];
}

function documentOf({ device: id, flag, external, deadline, lat, lon, radius, civic }, time) {
  const info = circleXml(lat, lon, radius) + civicXml(civic, '<x:secret>door</x:secret>');
  const ruleset = external ? 'cid:missing@example.com' : undefined;
  const geopriv = geoprivXml({ info, flag, ruleset, expiry: deadline, extra: '<gp:method>GPS</gp:method>' });
  return presenceXml(tupleXml(geopriv, { id, time, extra: `<x:stray>${circleXml(1, 2)}</x:stray>` }));
}

async function play({ home, steps, rules: firstRules, ...settings }, { clock, client, watch, setRules }, tally) {
  const world = { presentity: ALICE, rules: [], published: new Map(), ...settings };
  const subscriptions = new Map();
  const etags = new Map();
  const check = (watcher, { text }) => judge(world, watcher, clock.now(), text).forEach((kind) => tally.push(kind));
  const subscribe = async (watcher, options) => {
    const subscription = await watch(watcher, options);
    const isBlocked = handlingOf(world, watcher, clock.now()) === 'block';
    assert.is(subscription.response.status === 403, isBlocked);
    return isBlocked ? undefined : subscription;
  };

  // Each new NOTIFY must be right when it comes, and the last one must stay right for as long as it stands.
  async function judgeAll() {
    for (const watcher of WATCHERS)
      if (!subscriptions.get(watcher)) subscriptions.set(watcher, await subscribe(watcher));
    await client.settle();
    for (const [watcher, { notifies = [] } = {}] of subscriptions) {
      const fresh = notifies.splice(1);
      for (const notify of fresh.length > 0 ? fresh : notifies) check(watcher, notify);
      notifies.splice(0, 1, ...[...notifies, ...fresh].slice(-1));
      if (notifies[0]?.get('subscription-state').startsWith('terminated')) subscriptions.set(watcher, undefined);
    }
  }

  for (const [serial, { publish, wait = 0, rules, remove, fetch }] of [{ rules: firstRules }, ...steps].entries()) {
    const now = clock.now();
    if (rules) {
      const period = ({ from, length }) => ({ from: now + from * TICK, until: now + (from + length) * TICK });
      world.rules = rules.map((rule) => ({ ...rule, valid: rule.valid && period(rule.valid) }));
      await setRules(rulesetXml(...world.rules.map(ruleXml)));
    }
    if (publish) {
      const civic = { country: 'AT', A1: 'Wien', A3: 'Wien', RD: `Street${serial}`, HNO: '17', FLR: '3' };
      const [lat, lon] = [Number((home[0] + Number(publish.travels) + publish.north / 1e4).toFixed(6)), home[1]];
      const source = { ...publish, lat, lon, civic, deadline: now + publish.ticks * TICK };
      world.published.set(source.device, source);
      const response = await client.publish(ALICE, documentOf(source, now), { etag: etags.get(source.device) });
      assert.is(response.status, 200);
      etags.set(source.device, response.get('sip-etag'));
    }
    if (world.published.delete(remove)) {
      await client.publish(ALICE, '', { etag: etags.get(remove), expires: 0 });
      etags.delete(remove);
    }
    const fetched = fetch && (await subscribe(fetch, { expires: 0 }));
    if (fetched) check(fetch, await fetched.next());
    await judgeAll();
    for (let tick = 0; tick < wait; tick++) {
      clock.advance(TICK);
      await judgeAll();
    }
  }
}

test('over random rules, documents and times, each watcher is told what was granted and no more', async () => {
  const tally = [];
  const property = fc.asyncProperty(anyStory, (story) =>
    scene({ defaultAccess: story.defaultAccess, combine: story.combine }, (stage) => play(story, stage, tally))(),
  );
  await fc.assert(property, { seed: 6280, numRuns: 30, includeErrorInReport: true });
  for (const kind of ['exact', 'coarse', 'withheld', 'confirm', 'polite-block', 'block']) {
    assert.ok(tally.includes(kind), `no NOTIFY was ${kind}`);
  }
});

test.run();
