// What a newcomer writes without reading the manual.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseDuration } from '../../src/base/duration.js';
import { accessRules, attach, circle, connect, hasCode } from '../../src/index.js';
import { startTestServer } from '../../src/testing/index.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { latitude } from '../support/events.js';
import { until } from '../support/processes.js';
import { withAgents } from './rig.js';

const failure = (promise) =>
  promise.then(
    () => assert.unreachable('it was taken'),
    (error) => error,
  );

test(
  'bare addresses, bare coordinates, browser positions and milliseconds are taken',
  withAgents(WITH_USERS, async ({ agent }) => {
    const alice = await agent('alice', { identity: 'alice@example.com', timeout: 5000 });
    const publication = await alice.publish({ retainFor: 600_000 });
    const center = { lat: 1, lon: 2 };
    for (const [location, shape] of [
      [center, { type: 'Point', center }],
      [{ lat: 1, lng: 2, radius: 3 }, circle(1, 2, 3)],
      [{ latitude: 1, longitude: 2, accuracy: 4 }, circle(1, 2, 4)],
      [{ coords: { latitude: 1, longitude: 2, accuracy: 5 } }, circle(1, 2, 5)],
      [[{ ...center, alt: 6 }, { FLR: '2' }], { type: 'Point', center: { ...center, alt: 6 } }],
    ]) {
      await publication.update({ location });
      const event = await alice.fetch('alice@example.com');
      assert.equal([event.presentity, event.locations[0].shapes], [ALICE, [shape]]);
    }
    for (const location of [
      { ...center, FLR: '2' },
      { latitude: 1, longitude: 2, FLR: '2' },
      { lat: 1 },
      { lat: '1', lon: '2' },
      { lat: 91, lon: 0 },
    ]) {
      assert.match((await failure(publication.update({ location }))).code, /^invalid-/);
    }
    const watch = alice.watch('alice@example.com');
    await until(() => watch.locations().length > 0);
    assert.equal(watch.locations('alice@example.com'), watch.locations());
    const [received] = (await alice.fetch(ALICE)).locations;
    assert.ok(
      hasCode(await failure(alice.publish({ location: received.shapes[0].center })), 'retransmission-forbidden'),
    );
  }),
);

test('durations are read in words, and one with no unit is told so', () => {
  const read = ['10min', '10 minutes', '1 hour 30 mins', '2hrs', '1d', '45 sec', '5ms', '1m30s', 250].map(
    parseDuration,
  );
  assert.equal(read, [600_000, 600_000, 5_400_000, 7_200_000, 86_400_000, 45_000, 5, 90_000, 250]);
  assert.throws(() => parseDuration('10'), /Give a unit/);
  for (const wrong of ['1 month', '10M', '1ss', '1 10m', -1, NaN, Infinity])
    assert.throws(() => parseDuration(wrong), /not a duration/);
});

test(
  'a misspelt or misplaced option is named once, with the right one, and nothing throws',
  withAgents({}, async ({ agent }) => {
    const [warn, warnings] = [console.warn, []];
    console.warn = (text) => warnings.push(text);
    try {
      const alice = await agent('alice', { passwrd: 'secret', xcapRoot: 'http://127.0.0.1/xcap' });
      for (const options of [{ moved: 5 }, { moved: 5 }, { filter: { move: 5 } }]) alice.watch(BOB, options);
      await (await alice.publish()).follow([], { distance: 5 });
      await (await agent('alice', { trace: true })).publish();
    } finally {
      console.warn = warn;
    }
    assert.equal(warnings, [
      'geopresence: connect ignores "passwrd". Did you mean "password"?',
      'geopresence: watch ignores "moved". Did you mean "filter.moved"?',
      'geopresence: filter ignores "move". Did you mean "moved"?',
      'geopresence: follow ignores "distance". Did you mean "minDistance"?',
      'geopresence: trace is ignored unless it is a function, such as console.debug.',
    ]);
    assert.throws(() => attach({}), /sip\.js UserAgent or a JsSIP UA/);
  }),
);

test(
  'an argument of the wrong kind is refused with what belongs there',
  withAgents({}, async ({ server, agent }) => {
    const alice = await agent('alice');
    const publication = await alice.publish();
    for (const [mistake, cure] of [
      [() => connect(server.url), /server, identity/],
      [() => accessRules(alice), /options of connect/],
      [() => accessRules({ server: 'tcp://127.0.0.1', identity: ALICE }), /xcapRoot/],
      [() => alice.publish(circle(1, 2, 3)), /under "location"/],
      [() => publication.update({ lat: 1, lon: 2 }), /under "location"/],
      [() => alice.publish({ allowRetransmission: true }), /mean "retransmissionAllowed"/],
      [() => alice.publish({ activity: 'busy' }), /mean "activities"/],
      [() => alice.publish({ id: 5 }), /from a letter on/],
      [() => alice.withdraw(publication), /from a letter on/],
      [() => alice.withdraw(), /from a letter on/],
      [() => alice.publish({ sealer: { signer: {} } }), /createSealer/],
      [() => alice.fetch(ALICE, { unsealer: { trust: [] } }), /createUnsealer/],
      [() => publication.follow(undefined), /navigator\.geolocation/],
      [() => publication.follow({ lat: 1, lon: 2 }), /navigator\.geolocation/],
    ]) {
      const error = await failure(Promise.resolve().then(mistake));
      assert.match(`${error.code} ${error.message}`, /^invalid-/, String(mistake));
      assert.match(error.message, cure);
    }
  }),
);

test(
  'accessRules logs in under the same `username` as connect',
  withAgents(WITH_USERS, async ({ server }) => {
    // Only someone who has logged in is told that these rules are not theirs.
    const rules = accessRules({ server: server.url, identity: BOB, username: 'alice', password: 'a' });
    assert.is((await failure(rules.get())).code, 'forbidden');
  }),
);

test("the test server names the cause when Jest's jsdom has hidden Node's globals", async () => {
  const { structuredClone } = globalThis;
  delete globalThis.structuredClone;
  const starting = startTestServer();
  Object.assign(globalThis, { structuredClone });
  assert.match((await failure(starting.then((server) => server.close()))).message, /jsdom.*test-runners\.md/);
});

test(
  'a listener hears events until its watch is closed, and `await using` ends all three',
  withAgents({}, async ({ agent }) => {
    const [owner, events, lists] = [await agent('alice'), [], []];
    owner.watchers((event) => lists.push(event.type));
    owner.watch(ALICE, (event) => events.push(event));
    let [heard, alice] = [0];
    const brief = owner.watch(ALICE, {}, () => void (heard++, brief.close()));
    {
      await using scoped = (alice = await agent('alice'));
      await using watch = scoped.watch(ALICE);
      {
        await using _publication = await scoped.publish({ location: circle(1, 2, 3) });
        await until(() => watch.locations().length > 0 && latitude(events.findLast((each) => each.locations)));
      }
      await until(() => events.at(-1).holders?.length === 0);
    }
    assert.equal([alice.state, heard, lists.includes('watchers')], ['closed', 1, true]);
  }),
);

test(
  'a trace shows extra headers, bodies and credentials only when asked',
  withAgents(WITH_USERS, async ({ agent }) => {
    const traceOf = async (traceIncludes) => {
      let text = '';
      const trace = (direction, message) => (text += `${direction} ${message}\n`);
      const alice = await agent('alice', { trace, traceIncludes, headers: { 'X-Token': 'agent', 'X-Tenant': 'a' } });
      await alice.publish({ location: circle(48.2082, 2, 3), headers: { 'x-token': ['one', 'two'] } });
      await alice.fetch(ALICE);
      return text;
    };
    const plain = await traceOf(undefined);
    assert.match(plain, /sent PUBLISH[^]*received SIP\/2\.0 401[^]*Authorization: \[left out][^]*received NOTIFY/);
    assert.not.match(plain, /48\.2082|response=|: agent/);
    assert.not.match(await traceOf(['bodies']), /response=/);
    const whole = await traceOf(['bodies', 'credentials']);
    assert.match(
      whole,
      /x-token: one\r\nx-token: two\r\nX-Tenant: a[^]*response=[^]*sent SUBSCRIBE[^]*X-Token: agent[^]*48\.2082/,
    );

    for (const headers of [{ 'X-A': 'a\r\nVia: b' }, { 'X A': 'a' }, { expires: '0' }, { l: '0' }, ['X-A: a']]) {
      assert.ok(hasCode(await failure(agent('alice', { headers })), 'invalid-header'));
    }
  }),
);

test.run();
