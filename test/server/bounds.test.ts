import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { faultFields } from '../../src/server/refusal.js';
import { TokenBuckets } from '../../src/server/token-buckets.js';
import { createSealer } from '../../src/smime/index.js';
import { circleXml, filterXml, presenceXml, tupleXml } from '../privacy/documents.js';
import { ALICE, BOB, CAROL, putRules, WITH_USERS, withServer } from './rig.js';

const padded = (id, bytes) => presenceXml(tupleXml('', { id, extra: `<note>${'x'.repeat(bytes)}</note>` }));

test(
  "one user's publications together stay within four messages' size",
  withServer({}, async ({ connect }) => {
    const client = await connect();
    const responses = [];
    for (const id of 'abcde') responses.push(await client.publish(ALICE, padded(id, 250_000)));
    assert.equal(
      responses.map(({ status }) => status),
      [200, 200, 200, 200, 403],
    );
    assert.match(responses[4].get('warning'), 'too-many-publications');
    const etag = responses[0].get('sip-etag');
    assert.is((await client.publish(ALICE, padded('a', 250_001), { etag })).status, 200, 'an update');
    assert.is((await client.publish(ALICE, padded('b', 250_000))).status, 200, 'a publisher that starts again');
    assert.is((await client.publish(BOB, padded('a', 250_000).replace(ALICE, BOB))).status, 200);
  }),
);

test(
  "one watcher's filters and languages for one presentity are limited, and freed as they end",
  withServer({}, async ({ connect }) => {
    const client = await connect();
    const fences = {
      headers: { 'Content-Type': 'application/simple-filter+xml' },
      body: filterXml(`<trigger><lf:enterOrExit>${circleXml()}</lf:enterOrExit></trigger>`.repeat(64)),
    };
    const german = { headers: { 'Accept-Language': 'de' } };
    const status = async (...request) => (await client.subscribe(...request)).response.status;
    const first = await client.subscribe(BOB, ALICE, fences);
    assert.is(await status(BOB, ALICE, fences), 200);
    assert.is(await status(BOB, ALICE, fences), 403);
    assert.is(await status(BOB, ALICE, german), 403);
    assert.is(await status(CAROL, ALICE, fences), 200);
    assert.is(await status(BOB, CAROL, fences), 200);

    const plain = await client.subscribe(BOB, ALICE);
    assert.is(plain.response.status, 200);
    assert.is((await plain.refresh(german)).status, 403);
    assert.is((await first.refresh(fences)).status, 200);
    assert.is((await first.refresh({ expires: 0 })).status, 200);
    assert.is((await plain.refresh(german)).status, 200);
  }),
);

// Each has a salt of its own, so the server must derive a key for it.
async function slowToOpen(count, bytes) {
  const entity = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(padded('a', bytes)) };
  const seal = () => createSealer({ secrets: ['shared'], iterations: 100_000 }).seal(entity);
  return Promise.all(Array.from({ length: count }, seal));
}

const WITH_SECRET = { ...WITH_USERS, users: { alice: { password: 'a', secret: 'shared' } } };

async function publishAtOnce(client, bodies) {
  await client.request('REGISTER', ALICE);
  const publish = ({ headers, body }) =>
    client.publish(ALICE, body, { type: headers['content-type'], headers: { 'Content-Transfer-Encoding': 'base64' } });
  return bodies.map(publish);
}

test(
  'publications that come faster than they can be opened are refused, not piled up',
  withServer({ ...WITH_SECRET, limits: { messageBytes: 8192 } }, async ({ connect }) => {
    const bodies = await slowToOpen(2, 4000);
    const client = await connect({ password: 'a', transport: 'ws' });
    const responses = await Promise.all(await publishAtOnce(client, Array(30).fill(bodies).flat()));
    assert.is(responses[0].status, 200);
    assert.ok(responses.some((each) => each.status === 503 && each.get('retry-after')));
    assert.is((await (await publishAtOnce(client, bodies.slice(1)))[0]).status, 200);
  }),
);

test(
  'a server that stops finishes the publication in hand, and not those that wait behind it',
  withServer(WITH_SECRET, async ({ server, connect }) => {
    const client = await connect({ password: 'a' });
    const responses = await publishAtOnce(client, await slowToOpen(8, 10));
    await client.request('OPTIONS', ALICE);
    await server.close();
    const statuses = (await Promise.all(responses)).map(({ status }) => status);
    assert.equal([statuses[0], statuses.at(-1)], [200, 503]);
  }),
);

test(
  'a presentity whose last watcher is denied is let go of, with its locations',
  withServer({}, async ({ server, clock, connect }) => {
    const client = await connect();
    const etag = (await client.publish(ALICE, padded('a', 1), { expires: 600 })).get('sip-etag');
    await client.subscribe(BOB, ALICE, { expires: 30 });
    const block = '<sub-handling xmlns="urn:ietf:params:xml:ns:pres-rules">block</sub-handling>';
    const rule = `<rule id="r"><conditions/><actions>${block}</actions></rule>`;
    await putRules(server, ALICE, `<ruleset xmlns="urn:ietf:params:xml:ns:common-policy">${rule}</ruleset>`);
    await client.publish(ALICE, '', { etag, expires: 0 });
    clock.advance('1m');
    assert.is(clock.pendingTimers, 0);
  }),
);

test('a crowd of new keys does not refill an empty bucket, until 100,000 are in use', () => {
  const buckets = new TokenBuckets(1, 1);
  const crowd = (from, to) => {
    for (let i = from; i < to; i++) buckets.take(`k${i}`, 0);
  };
  assert.ok(buckets.take('guesser', 0));
  crowd(0, 99_000);
  assert.is(buckets.wait('guesser', 0), 1);
  crowd(99_000, 140_000);
  assert.is(buckets.wait('guesser', 0), 0);
});

test('what is logged of a fault has its frames and not its message', () => {
  const fields = faultFields(new RangeError('48.2082\n    at Ringweg 17'));
  assert.is(fields.type, 'RangeError');
  assert.match(fields.frames[0], 'bounds.test.ts');
  assert.not.match(JSON.stringify(fields), /48\.2082|Ringweg/);
  assert.equal(faultFields('48.2082'), { type: 'string' });
});

test.run();
