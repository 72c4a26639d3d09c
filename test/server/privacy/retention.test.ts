import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withGrant } from '../../../src/privacy/index.js';
import {
  ALICE,
  BOB,
  circleXml,
  deviceXml,
  geoprivXml,
  HOUR,
  iso,
  MINUTE,
  personXml,
  presenceXml,
  tupleXml,
} from '../../privacy/documents.js';
import { hasLocation, scene, valueIn } from './scene.js';

test(
  "the deadline is the stated one, else the timestamp's, else receipt's, which is written out",
  scene({}, async ({ clock, publish, located, look }) => {
    const now = clock.now();
    await publish(located({ flag: true, expiry: null }, { time: null }));
    clock.advance('1h');
    assert.is(valueIn(await look(BOB), 'retention-expiry'), iso(now + 24 * HOUR));

    await publish(located({ flag: true, expiry: null }, { time: clock.now() - 23 * HOUR }));
    clock.advance(HOUR - 1);
    assert.ok(hasLocation(await look(BOB)));
    clock.advance(1);
    assert.not(hasLocation(await look(BOB)));
  }),
);

test(
  'an expired or unreadable deadline removes that location from a PUBLISH, with a warning',
  scene({}, async ({ clock, publish, look }) => {
    const good = geoprivXml({ expiry: clock.now() + HOUR, info: circleXml(1.5, 2.5) });
    const expired = geoprivXml({ expiry: clock.now() });
    for (const bad of [expired, expired.replace(iso(clock.now()), 'tomorrow')]) {
      const response = await publish(presenceXml(tupleXml(bad) + deviceXml(good)));
      assert.match(response.get('warning'), /^399 \S+ "location-expired: /);
      const { text } = await look(ALICE);
      assert.match(text, /<basic>open[^]*1\.5 2\.5/);
      assert.not.match(text, /48\.2|Ringweg/);
    }
  }),
);

test(
  'each location goes at its own deadline, wherever it stands, and watchers are told',
  scene({}, async ({ clock, publish, watch }) => {
    const lasting = (minutes) => geoprivXml({ flag: true, expiry: clock.now() + minutes * MINUTE });
    await publish(
      presenceXml(
        tupleXml(lasting(1)) + deviceXml(lasting(2)) + personXml(lasting(3)) + `<x:wrapped>${lasting(4)}</x:wrapped>`,
      ),
    );
    const bob = await watch(BOB);
    const counts = async () => (await bob.rest()).map(({ text }) => text.match(/Ringweg/g)?.length ?? 0);
    assert.equal(await counts(), [4]);
    for (const left of [3, 2, 1, 0]) {
      clock.advance(MINUTE - 1);
      assert.equal(await counts(), []);
      clock.advance(1);
      assert.equal(await counts(), [left]);
    }
  }),
);

test(
  'no refresh extends a deadline',
  scene({}, async ({ clock, publish, located, watch }) => {
    await publish(located({ flag: true, expiry: null }, { time: null }));
    clock.advance('23h');
    await publish();
    const bob = await watch(BOB);
    clock.advance('1h');
    await publish();
    await bob.refresh();
    assert.equal((await bob.rest()).map(hasLocation), [true, false, false]);
  }),
);

test(
  'a location is gone at its deadline even if no timer has fired',
  scene({}, async ({ clock, publish, located, watch, look }) => {
    await publish(located({ flag: true }));
    const bob = await watch(BOB);
    await bob.next();
    clock.jump('1h');
    await bob.refresh();
    assert.not(hasLocation(await bob.next()));
    assert.not(hasLocation(await look(ALICE)));
  }),
);

test(
  'a deadline beyond 24.8 days is met',
  scene({ limits: { maxExpiresSeconds: 4_000_000 } }, async ({ clock, publish, located, watch }) => {
    await publish(located({ flag: true, expiry: clock.now() + 30 * 24 * HOUR }), { expires: 4_000_000 });
    const bob = await watch(BOB, { expires: 4_000_000 });
    clock.advance(30 * 24 * HOUR - 1);
    assert.equal((await bob.rest()).map(hasLocation), [true]);
    clock.advance(1);
    assert.equal((await bob.rest()).map(hasLocation), [false]);
  }),
);

test(
  'the NOTIFY after a removal or a lapse carries no location',
  scene({}, async ({ clock, publish, located, watch, setRules }) => {
    await setRules(withGrant(undefined, BOB, { radius: 500 }));
    const watchers = [await watch(ALICE), await watch(BOB)];
    await publish(located());
    await publish('', { expires: 0 });
    await publish(located(), { expires: 60 });
    for (const watcher of watchers) assert.equal((await watcher.rest()).map(hasLocation), [false, true, false, true]);
    clock.advance('1m');
    for (const watcher of watchers) assert.equal((await watcher.rest()).map(hasLocation), [false]);
  }),
);

test(
  "a rule's retention shortens the deadline and never lengthens it",
  scene({}, async ({ clock, publish, located, look, setRules }) => {
    await publish(located());
    for (const [retainFor, left] of [
      ['10m', 10 * MINUTE],
      ['10h', HOUR],
    ]) {
      await setRules(withGrant(undefined, BOB, { retainFor }));
      assert.is(valueIn(await look(BOB), 'retention-expiry'), iso(clock.now() + left));
    }
  }),
);

test(
  'misspelt usage rules are enforced, and passed on in the form of the schema',
  scene({}, async ({ clock, publish, located, look }) => {
    const flagged = (...values) =>
      located().replace(
        /<bp:retransmission-allowed>.*?<\/bp:retransmission-allowed>/,
        values.map((value) => `<gp:retransmission-allowed>${value}</gp:retransmission-allowed>`).join(''),
      );
    for (const values of [['No'], ['perhaps'], ['true', 'false'], []]) {
      await publish(flagged(...values));
      assert.not(hasLocation(await look(BOB)), values.join());
    }
    await publish(
      flagged('YES')
        .replaceAll('retention-expiry', 'retention-expires')
        .replace(/Z(?=<\/bp:retention)/, ''),
    );
    const notify = await look(BOB);
    assert.equal(
      [valueIn(notify, 'retransmission-allowed'), valueIn(notify, 'retention-expiry')],
      ['true', iso(clock.now() + HOUR)],
    );
    assert.match(notify.text, 'geopriv10:basicPolicy');
  }),
);

test.run();
