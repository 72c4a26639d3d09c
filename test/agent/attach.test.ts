import { Inviter, Registerer, Subscriber, UserAgent } from 'sip.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocket } from 'ws';
import { attach, circle } from '../../src/index.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { latitude, record } from '../support/events.js';
import { until } from '../support/processes.js';
import { startScriptedServer } from '../support/scripted-server.js';
import { withAgents } from './rig.js';

globalThis.WebSocket ??= WebSocket;

const softphone = (server, options) =>
  new UserAgent({
    uri: UserAgent.makeURI(ALICE),
    authorizationPassword: 'a',
    transportOptions: { server },
    logBuiltinEnabled: false,
    // Its Subscriber never finishes a graceful stop when the 200 and the last NOTIFY come in one read.
    gracefulShutdown: false,
    ...options,
  });

test(
  "shares a softphone's socket and credentials, and leaves its registration and subscriptions alone",
  withAgents(WITH_USERS, async ({ server, agent, rules }) => {
    await rules('alice').allow(BOB);
    const userAgent = softphone(server.url);
    const handler = userAgent.transport.onMessage;
    const alice = attach(userAgent);
    const publishing = alice.publish({ location: circle(1, 2, 3) });
    await userAgent.start();
    const registerer = new Registerer(userAgent);
    await registerer.register();
    const theirs = [];
    const subscriber = new Subscriber(userAgent, UserAgent.makeURI(ALICE), 'presence');
    subscriber.delegate = { onNotify: (notification) => void theirs.push(notification.accept()) };
    const publication = await publishing;
    await subscriber.subscribe();

    const [own, bob] = [record(alice.watch(ALICE)), record((await agent('bob')).watch(ALICE))];
    for (const watch of [own, bob]) await watch.next('presence', latitude);
    await until(() => theirs.length === 1);
    await publication.update({ location: circle(2, 2, 3) });
    await own.next('presence', (event) => latitude(event) === 2);

    await alice.close();
    await bob.next('presence', (event) => event.locations.length === 0);
    await until(() => theirs.length === 3);
    assert.equal([registerer.state, subscriber.state, userAgent.isConnected()], ['Registered', 'Subscribed', true]);
    assert.is(userAgent.transport.onMessage, handler);
    await registerer.dispose();
    await userAgent.stop();
  }),
);

test(
  'publishes and subscribes again when the softphone has reconnected',
  withAgents(WITH_USERS, async ({ server }) => {
    const userAgent = softphone(server.url);
    await userAgent.start();
    const alice = attach(userAgent);
    const publication = await alice.publish({ location: circle(1, 2, 3) });
    const watch = record(alice.watch(ALICE));
    await watch.next('presence', latitude);
    await userAgent.transport.disconnect();
    assert.is(alice.state, 'reconnecting');
    const updating = publication.update({ location: circle(2, 2, 3) });
    await userAgent.reconnect();
    await Promise.all([updating, watch.next('presence', (event) => latitude(event) === 2)]);
    await alice.close();
    await userAgent.stop();
  }),
);

test("a call in progress gets its answers, and the softphone's route set is used", async () => {
  const server = await startScriptedServer();
  const userAgent = softphone(server.url, { preloadedRouteSet: ['<sip:edge.example.com;lr>'] });
  await userAgent.start();
  const alice = attach(userAgent);
  const heard = [];
  const hear = ({ message }) => heard.push(message.statusCode);
  const inviter = new Inviter(userAgent, UserAgent.makeURI(BOB), { inviteWithoutSdp: true });
  await inviter.invite({ requestDelegate: { onProgress: hear, onReject: hear } });
  const invite = (await server.next()).reply(180, { Contact: `<${BOB}>` });

  const publishing = alice.publish({ location: circle(1, 2, 3) });
  assert.is((await server.next()).reply(200, { 'SIP-ETag': 'a' }).header('route'), '<sip:edge.example.com;lr>');
  (await publishing).release();
  invite.reply(486);
  await until(() => heard.length === 2);
  assert.equal([heard, server.sockets.length], [[180, 486], 1]);
  await alice.close();
  await userAgent.stop();
  await server.close();
});

test.run();
