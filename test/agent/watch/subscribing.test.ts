import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { latitude, record } from '../../support/events.js';
import { until } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { ALICE, BOB, pidf, scripted } from '../../support/scripted-server.js';

const start = scripted(test);
const state = (value) => ({ 'Subscription-State': value });
const isNew = (request) => request.method === 'SUBSCRIBE' && !request.header('to').includes('tag=');

async function watching(options, notifyHeaders) {
  const rig = await start();
  const stream = rig.agent.watch(ALICE, options);
  const watch = record(stream);
  const subscribe = (await rig.server.next()).reply(200, { Expires: 600 }).notify(pidf(), notifyHeaders);
  await watch.next('presence');
  return { ...rig, stream, watch, subscribe };
}

test('a NOTIFY before the 200, and two in one read, are all delivered', async () => {
  const { agent, server } = await start();
  const watch = record(agent.watch(ALICE));
  const subscribe = await server.next();
  server.sockets[0].tcp.cork();
  subscribe
    .notify(pidf({ lat: 1 }))
    .notify(pidf({ lat: 2 }))
    .reply(200)
    .notify(pidf({ lat: 3 }));
  server.sockets[0].tcp.uncork();
  await watch.next('presence', (event) => latitude(event) === 3);
  assert.equal(watch.all('presence').map(latitude), [1, 2, 3]);
});

for (const [name, header] of [
  ['no expires', () => 'active'],
  ['the time left', (elapsed) => `active;expires=${600 - elapsed}`],
]) {
  test(`frequent NOTIFYs with ${name} leave the refresh on time`, async () => {
    const { server, clock, subscribe, watch } = await watching();
    let elapsed = 0;
    while (server.requests.length === 1 && elapsed < 600) {
      subscribe.notify(pidf(), state(header(elapsed)));
      await watch.next('presence');
      clock.advance('20s');
      elapsed += 20;
      await server.unread();
    }
    assert.is(elapsed, 540);
  });
}

test('a shorter expires in a NOTIFY brings the refresh forward', async () => {
  const { server, clock } = await watching({}, state('active;expires=40'));
  clock.advance('30s');
  assert.not(isNew(await server.next()));
});

test('a refresh keeps the dialog, the route, the filter, the rates and the language', async () => {
  const options = { filter: { moved: 100 }, maxRate: 10, minRate: 1 / 3600, language: 'de, en;q=0.5' };
  const route = ['<sip:edge.example.com;lr>', '<sip:core.example.com;lr>'];
  const { server, clock, subscribe } = await watching(options, { 'Record-Route': route.join(', ') });
  clock.advance('9m');
  const refresh = await server.next();
  assert.equal(refresh.headers.list('route'), route);
  assert.is(refresh.uri, 'sip:notifier@192.0.2.1;transport=ws');
  assert.equal([refresh.header('to'), refresh.header('cseq')], [`<${ALICE}>;tag=notifier`, '2 SUBSCRIBE']);
  for (const name of ['call-id', 'from', 'content-type']) assert.is(refresh.header(name), subscribe.header(name));
  assert.is(refresh.header('event'), 'presence;max-rate=10;min-rate=0.0002777778');
  assert.is(refresh.header('accept-language'), 'de, en;q=0.5');
  assert.match(refresh.text, '<lf:moved>100</lf:moved>');
});

test('a route that a proxy records only in the 200 is used too, in reverse', async () => {
  const { agent, server, clock } = await start();
  agent.watch(ALICE);
  (await server.next()).notify(pidf()).reply(200, { 'Record-Route': ['<sip:core;lr>', '<sip:edge;lr>'] });
  await server.unread();
  clock.advance('59m');
  assert.equal((await server.next()).headers.list('route'), ['<sip:edge;lr>', '<sip:core;lr>']);
});

for (const reason of ['deactivated', 'timeout', 'deactivated;retry-after=3600']) {
  test(`after ${reason} it subscribes again at once, and backs off if that repeats`, async () => {
    const { server, subscribe, networkClock, stream } = await watching();
    subscribe.notify('', state(`terminated;reason=${reason}`));
    const again = await server.next();
    assert.ok(isNew(again) && again.header('call-id') !== subscribe.header('call-id'));
    assert.is(stream.locations().length, 1);
    again.reply(200).notify('', state(`terminated;reason=${reason}`));
    assert.equal(await server.unread(), []);
    networkClock.advance('1s');
    assert.ok(isNew(await server.next()));
  });
}

for (const reason of [';reason=probation', ';reason=giveup', ';reason=novel', '']) {
  test(`after terminated${reason} it waits for retry-after, in seconds`, async () => {
    const { server, subscribe, clock, watch } = await watching();
    subscribe.notify('', state(`terminated${reason};retry-after=90`));
    assert.is((await watch.next('state')).state, 'retrying');
    clock.advance('89s');
    assert.equal(await server.unread(), []);
    clock.advance('1s');
    assert.ok(isNew(await server.next()));
  });
}

for (const reason of ['rejected', 'noresource']) {
  test(`${reason} is final, and takes the location away`, async () => {
    const { server, subscribe, watch } = await watching();
    subscribe.notify('', state(`terminated;reason=${reason};retry-after=1`));
    await watch.done;
    const [presence, last] = watch.events.slice(-2);
    assert.equal([presence.locations, last.state, last.reason], [[], 'terminated', reason]);
    assert.equal(await server.unread(), []);
  });
}

test('an invariant location is held until its deadline, with no new SUBSCRIBE', async () => {
  const { server, subscribe, watch, clock, stream } = await watching();
  subscribe.notify('', state('terminated;reason=invariant'));
  await watch.next('state');
  assert.is(stream.locations().length, 1);
  clock.advance('24h');
  await watch.done;
  assert.equal([watch.events.at(-1).type, await server.unread()], ['expired', []]);
});

test('a 481 to a refresh starts a new subscription; a 503 keeps the old one', async () => {
  const { server, clock } = await watching();
  clock.advance('9m');
  (await server.next()).reply(503, { 'Retry-After': 5 });
  await server.unread();
  clock.advance('5s');
  assert.not(isNew((await server.next()).reply(481)));
  assert.ok(isNew(await server.next()));
});

test('with no NOTIFY within Timer N it starts again', async () => {
  const { agent, server, networkClock } = await start();
  const watch = record(agent.watch(ALICE));
  (await server.next()).reply(200);
  await server.unread();
  networkClock.advance('33s');
  assert.is((await watch.next('state')).code, 'request-timeout');
  assert.ok(isNew(await server.next()));
});

test('a 423 is obeyed, but not for ever, and a refusal ends the stream', async () => {
  const { agent, server } = await start();
  const watch = record(agent.watch(ALICE, { expires: '5s' }));
  for (const least of [60, 120, 240]) (await server.next()).reply(423, { 'Min-Expires': least });
  await watch.done;
  assert.equal(
    server.requests.map((request) => request.header('expires')),
    ['5', '60', '120'],
  );
  assert.equal(
    watch.events.map(({ state, status }) => [state, status]),
    [['terminated', 423]],
  );
});

test('a fetch asks once', async () => {
  const { agent, server } = await start();
  const fetching = agent.fetch('pres:alice@example.com');
  const request = (await server.next()).reply(200).notify(pidf({ lat: 9 }), state('terminated;reason=timeout'));
  assert.equal([request.uri, request.header('expires'), latitude(await fetching)], [ALICE, '0', 9]);
  assert.equal(await server.unread(), []);
});

test('leaving the loop, or aborting, unsubscribes in the dialog', async () => {
  const { agent, server } = await start();
  const controller = new AbortController();
  const aborted = record(agent.watch(ALICE, { signal: controller.signal }));
  const left = agent.watch(ALICE);
  for (let i = 0; i < 2; i++) (await server.next()).reply(200).notify(pidf());
  for await (const event of left) if (event.type === 'presence') break;
  controller.abort();
  await aborted.done;
  for (const request of [await server.next(), await server.next()]) {
    assert.equal([isNew(request), request.header('expires')], [false, '0']);
  }
});

test('a watch closed before its first NOTIFY answers that with 481', async () => {
  const { agent, server } = await start();
  const stream = agent.watch(ALICE);
  const subscribe = await server.next();
  await stream.close();
  subscribe.reply(200).notify(pidf());
  assert.is((await until(() => server.responses[0])).status, 481);
});

test('requests are paced, each on its own branch, and one person is watched once', async () => {
  const { agent, server } = await start();
  agent.watch([ALICE, 'pres:alice@EXAMPLE.com', ...Array.from({ length: 99 }, (_, i) => `sip:u${i}@example.com`)]);
  const first = await server.unread();
  assert.is(first.length, 64);
  for (const request of first) request.reply(200);
  assert.is(new Set((await server.unread()).map((request) => request.header('via'))).size, 100);
});

test('watcher information merges partial documents', async () => {
  const { agent, server } = await start();
  const watch = record(agent.watchers());
  const subscribe = (await server.next()).reply(200);
  assert.equal([subscribe.uri, subscribe.header('event')], [BOB, 'presence.winfo']);
  for (const [version, [kind, id, status]] of [
    ['full', 'a', 'pending'],
    ['partial', 'b', 'active'],
    ['partial', 'a', 'terminated'],
  ].entries()) {
    subscribe.notify(
      `<watcherinfo xmlns="urn:ietf:params:xml:ns:watcherinfo" version="${version}" state="${kind}">` +
        `<watcher-list resource="${BOB}" package="presence"><watcher id="${id}" status="${status}" event="subscribe">` +
        `sip:${id}@example.com</watcher></watcher-list></watcherinfo>`,
      { 'Content-Type': 'application/watcherinfo+xml' },
    );
  }
  for (const ids of [['a'], ['a', 'b'], ['b']]) {
    assert.equal(
      (await watch.next('watchers')).watchers.map(({ id }) => id),
      ids,
    );
  }
});

test('wrong options are refused by name', async () => {
  const { agent } = await start();
  assert.match((await assertRefused(() => agent.watch(ALICE, { maxRate: 0 }), 'invalid-option')).message, 'maxRate');
  await assertRefused(() => agent.watch(ALICE, { filter: { moved: -1 } }), 'invalid-filter');
});

test('a watch that was aborted before it began ends, and sends nothing', async () => {
  const { agent, server } = await start();
  const watch = record(agent.watch(ALICE, { signal: AbortSignal.abort() }));
  await watch.done;
  assert.equal([watch.events, await server.unread()], [[], []]);
});

test('a multipart body with no boundary is rejected, and the watch goes on', async () => {
  const { subscribe, watch } = await watching();
  subscribe.notify('no parts', { 'Content-Type': 'multipart/mixed' });
  assert.is((await watch.next('rejected')).presentity, ALICE);
  subscribe.notify(pidf({ lat: 7 }));
  await watch.next('presence', (event) => latitude(event) === 7);
});

test.run();
