import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDenial, withGrant } from '../../../src/privacy/index.js';
import {
  ALICE,
  ALL_PRESENCE,
  BOB,
  CAROL,
  circleXml,
  DAVE,
  EXACT,
  filterXml,
  GIVEAWAYS,
  HOUR,
  iso,
  MINUTE,
  one,
  provideCivic,
  provideGeo,
  revealingXml,
  rulesetXml,
  validity,
} from '../../privacy/documents.js';
import { WITH_USERS, withServer } from '../rig.js';
import { hasLocation, scene, valueIn } from './scene.js';

const stateOf = (notify) => notify.get('subscription-state').replace(/;expires=\d+/, '');
const filtered = (trigger) => ({
  headers: { 'Content-Type': 'application/simple-filter+xml' },
  body: filterXml(`<trigger>${trigger}</trigger>`),
});

async function outcome(subscription) {
  if (subscription.response.status >= 300) return subscription.response.status;
  const notify = await subscription.next();
  if (notify.body.length === 0) return stateOf(notify);
  return hasLocation(notify) ? `flag ${valueIn(notify, 'retransmission-allowed')}` : valueIn(notify, 'basic');
}

for (const [defaultAccess, stranger] of Object.entries({
  open: ['flag true', 'open'],
  pending: ['pending', 'pending'],
  block: [403, 403],
})) {
  test(
    `who gets the location when the default is ${defaultAccess}`,
    scene({ defaultAccess }, async ({ publish, located, watch, setRules }) => {
      const erin = 'sip:erin@example.com';
      await setRules(withGrant(withDenial(withGrant(undefined, BOB), CAROL), erin, { retransmissionAllowed: true }));
      for (const [i, flag] of [true, false].entries()) {
        await publish(located({ flag }));
        const outcomes = [];
        for (const watcher of [ALICE, BOB, erin, CAROL, DAVE]) outcomes.push(await outcome(await watch(watcher)));
        assert.equal(outcomes, [`flag ${flag}`, `flag ${flag}`, 'flag true', 403, stranger[i]]);
      }
    }),
  );
}

test(
  'with users, a stranger waits by default',
  withServer(WITH_USERS, async ({ connect }) => {
    const bob = await connect({ password: 'b' });
    assert.is(await outcome(await bob.subscribe(BOB, ALICE)), 'pending');
  }),
);

test(
  'under intersection a false flag keeps the location from all but the presentity',
  scene({ combine: 'intersection' }, async ({ publish, located, look, setRules }) => {
    await setRules(withGrant(undefined, BOB));
    assert.match((await publish(located())).get('warning'), 'no-recipient');
    assert.equal([await look(ALICE), await look(BOB)].map(hasLocation), [true, false]);
    assert.is((await publish(located({ flag: true }))).get('warning'), undefined);
    assert.ok(hasLocation(await look(BOB)));
  }),
);

test(
  'a change of rules takes effect on a live subscription at once',
  scene({ defaultAccess: 'pending' }, async ({ publish, located, watch, setRules }) => {
    await publish(located());
    const bob = await watch(BOB);
    const seen = async () =>
      (await bob.rest()).map((notify) => [stateOf(notify), valueIn(notify, 'RD') ?? valueIn(notify, 'A3')].join());
    assert.equal(await seen(), ['pending,']);
    const steps = [
      [withGrant(undefined, BOB), ['active,Ringweg']],
      [withGrant(withGrant(undefined, BOB), CAROL), []],
      [withGrant(undefined, BOB, { precision: 'city' }), ['active,Wien']],
      [{ rules: [] }, ['pending,']],
      [withDenial(undefined, BOB), ['terminated;reason=rejected,']],
    ];
    for (const [ruleset, expected] of steps) {
      await setRules(ruleset);
      assert.equal(await seen(), expected);
    }
  }),
);

test(
  'a rule starts and ends with its validity, and with the place it depends on',
  scene({}, async ({ clock, publish, located, watch, setRules }) => {
    const here = `<gp:location-condition><gp:location profile="geodetic-condition">${circleXml(48.2, 16.4, 5000)}</gp:location></gp:location-condition>`;
    await setRules(
      rulesetXml([one(BOB) + validity(clock.now() + MINUTE, clock.now() + 2 * MINUTE) + here, ALL_PRESENCE + EXACT]),
    );
    await publish(located());
    const bob = await watch(BOB);
    const seen = async () => (await bob.rest()).map(hasLocation);
    assert.equal(await seen(), [false]);
    clock.advance('1m');
    assert.equal(await seen(), [true]);
    await publish(located({ info: circleXml(47, 15) }));
    assert.equal(await seen(), [false]);
    await publish(located());
    assert.equal(await seen(), [true]);
    clock.advance('1m');
    assert.equal(await seen(), [false]);
  }),
);

test(
  'a politely blocked watcher gets the bytes of an offline presentity, and then nothing',
  scene({}, async ({ publish, located, watch, setRules }) => {
    await setRules(rulesetXml([one(BOB), '', 'polite-block'], [one(CAROL), ALL_PRESENCE + EXACT]));
    const offline = await (await watch(CAROL)).next();
    await publish(located({ flag: true }));
    const bob = await watch(BOB);
    await publish(located({ flag: true, info: circleXml(1, 2) }));
    await publish('', { expires: 0 });
    const shown = (notify) => [notify.get('subscription-state'), notify.get('content-type'), notify.text];
    assert.equal([bob.response.status, (await bob.rest()).map(shown)], [200, [shown(offline)]]);
  }),
);

test(
  'a view short of full gives nothing away, not even after the deadline',
  scene({}, async ({ clock, publish, look, setRules }) => {
    await setRules(rulesetXml([one(BOB), ALL_PRESENCE + provideCivic('city') + provideGeo(500)]));
    await publish(revealingXml({ expiry: clock.now() + HOUR }));
    assert.match((await look(ALICE)).text, /Ringweg[^]*clinic/);
    assert.is(valueIn(await look(BOB), 'radius'), '500');
    for (const wait of ['0s', '1h']) {
      clock.advance(wait);
      for (const watcher of [BOB, DAVE]) {
        const { text } = await look(watcher);
        assert.match(text, 'meeting');
        assert.not.match(text, GIVEAWAYS);
      }
    }
  }),
);

test(
  'timing does not betray movement, to a subscriber or to one who keeps asking',
  scene({}, async ({ clock, publish, located, watch, look, setRules }) => {
    await setRules(withGrant(withGrant(undefined, BOB, { radius: 5000 }), CAROL, { radius: 5000, precision: 'city' }));
    const start = clock.now();
    await publish(located({ info: circleXml(48.2082) }));
    const [bob, stranger, fetched] = [await watch(BOB), await watch(DAVE), await look(CAROL)];
    const [first] = await bob.rest();
    await stranger.rest();
    for (let step = 1; step <= 5; step++) {
      clock.advance('1m');
      await publish(located({ info: circleXml(48.2082 + step / 1e5) }));
      assert.is((await look(CAROL)).text, fetched.text);
    }
    assert.equal([await bob.rest(), await stranger.rest()], [[], []]);
    await bob.refresh();
    assert.is((await bob.next()).text, first.text);

    const deadlines = async () => (await bob.rest()).map((notify) => valueIn(notify, 'retention-expiry'));
    clock.advance(start + HOUR - 5001 - clock.now());
    assert.equal(await deadlines(), []);
    clock.advance(1);
    assert.equal(await deadlines(), [iso(start + HOUR + 5 * MINUTE)], 'renewed shortly before the deadline');
    await publish(located({ info: circleXml(48.2082), expiry: clock.now() + MINUTE }));
    assert.equal(await deadlines(), [iso(clock.now() + MINUTE)], 'an earlier deadline goes at once');
    await publish(located({ info: circleXml(48.5) }));
    assert.is((await bob.rest()).length, 1);
  }),
);

test(
  'asking again, or as someone else, gives the same landmark',
  scene({}, async ({ publish, located, look, setRules }) => {
    const seen = new Set();
    for (const watcher of Array.from({ length: 12 }, (_, i) => `sip:w${i}@example.com`)) {
      await setRules(withGrant(undefined, watcher, { radius: 100_000 }));
      await publish(located({ info: circleXml(40, -105) }));
      seen.add(valueIn(await look(watcher), 'pos'));
      await publish('', { expires: 0 });
    }
    assert.match([...seen].join(), /^(39\.46|40\.37)\d+ -105\.24\d+$/);
  }),
);

test(
  "a filter is judged on the watcher's own view",
  scene({}, async ({ publish, located, watch, setRules }) => {
    await setRules(withGrant(withGrant(undefined, BOB, { radius: 5000 }), CAROL));
    await publish(located({ info: circleXml(48.2082, 16.3738, 1) }));
    const fence = filtered(`<lf:enterOrExit>${circleXml(48.2082, 16.3738, 10)}</lf:enterOrExit>`);
    const [bob, carol] = [await watch(BOB, fence), await watch(CAROL, fence)];
    await publish(located({ info: circleXml(48.2084, 16.3738, 1) }));
    assert.equal([(await bob.rest()).length, (await carol.rest()).length], [1, 2]);
    assert.is((await watch(BOB, filtered('<x:mood/>'))).response.status, 488);
  }),
);

test(
  'no filter holds back a narrower grant, a renewal or a loss',
  scene({}, async ({ clock, publish, located, watch, setRules }) => {
    await setRules(withGrant(undefined, BOB));
    await publish(located());
    const bob = await watch(BOB, filtered('<lf:moved>1000000</lf:moved>'));
    const radii = async () => (await bob.rest()).map((notify) => valueIn(notify, 'radius'));
    clock.advance('30m');
    await publish(
      located({ info: circleXml(48.3, 16.3, 30) + '<ca:civicAddress><ca:A3>Wien</ca:A3></ca:civicAddress>' }),
    );
    assert.equal(await radii(), ['25']);
    clock.advance(30 * MINUTE - 1);
    assert.equal(await radii(), ['30']);
    await setRules(withGrant(undefined, BOB, { precision: 'full', radius: 500 }));
    assert.equal(await radii(), ['500']);
    clock.advance('1h');
    assert.equal(await radii(), [undefined]);
  }),
);

test.run();
