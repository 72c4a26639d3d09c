import { Core, Inviter, SessionState, UserAgent } from 'sip.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocket } from 'ws';
import { addLocation, readConveyedLocation } from '../../src/emergency/index.js';
import { circle } from '../../src/location/constructors.js';
import { leafParts } from '../../src/mime/multipart.js';
import { createPresence } from '../../src/pidf/create.js';
import { entityOf } from '../../src/sip/message.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { withSipPeer } from '../routing/sip-peer.js';
import { until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

globalThis.WebSocket ??= WebSocket;

const sdp = (name) => `v=0\r\ns=${name}\r\n`;
const HERE = circle(48.2, 16.3, 25);
const bobs = (options = {}) =>
  createPresence({ entity: 'pres:bob@example.com', location: HERE, retainFor: '1m', ...options });
const locationsIn = (request) => readConveyedLocation(request, { role: 'recipient' }).documents[0].locations;

function answer(request) {
  const body = { headers: { 'content-type': 'application/sdp' }, body: Buffer.from(sdp('answer')) };
  if (request.method === 'BYE') request.reply('200 OK');
  if (request.method !== 'INVITE') return;
  if (request.uri.endsWith('.fire')) request.reply('180 Ringing', { Contact: '<sip:psap@127.0.0.1>' });
  else if (request.headers.get('authorization')) request.reply('200 OK', { Contact: '<sip:psap@127.0.0.1>' }, body);
  else request.reply('401 Login', { 'WWW-Authenticate': 'Digest realm="r", nonce="n"' });
}

/** A real sip.js softphone, with no media behind its SDP, and a peer that challenges and then answers. */
const withSoftphone = (use) =>
  withSipPeer('ws', answer, async (peer) => {
    const answers = [];
    const userAgent = new UserAgent({
      uri: UserAgent.makeURI('sip:alice@example.com'),
      authorizationPassword: 'secret',
      transportOptions: { server: peer.url },
      logBuiltinEnabled: false,
      sessionDescriptionHandlerFactory: () => ({
        getDescription: async () => ({ body: sdp('offer'), contentType: 'application/sdp' }),
        setDescription: async (text) => void answers.push(text),
        hasDescription: (type) => type === 'application/sdp',
        close() {},
      }),
    });
    await userAgent.start();
    const target = UserAgent.makeURI('sip:911@127.0.0.1');
    const connect = async (inviter) => {
      await inviter.invite();
      await until(() => inviter.state === SessionState.Established);
      return peer.received('INVITE', 2);
    };
    try {
      await use({ ...peer, userAgent, target, answers, connect, inviter: new Inviter(userAgent, target) });
    } finally {
      await userAgent.stop();
    }
  });

test('the INVITE carries the location beside its SDP, also after a challenge, and the call goes on as ever', () =>
  withSoftphone(async ({ inviter, connect, answers, received }) => {
    addLocation(inviter, { location: circle(1, 2, 3), routing: false });
    addLocation(inviter, { location: [HERE, { country: 'AT', A3: 'Schärding' }], method: 'GPS', routing: true });
    const invite = await connect(inviter);
    const [{ shapes, civic, method }] = readConveyedLocation(invite, { role: 'router' }).documents[0].locations;
    assert.equal([shapes, civic[0].A3, method], [[HERE], 'Schärding', 'GPS']);
    assert.equal(
      leafParts(entityOf(invite)).map(({ headers }) => headers['content-type']),
      ['application/sdp', 'application/pidf+xml'],
    );
    assert.is(Buffer.from(leafParts(entityOf(invite))[0].body).toString(), sdp('offer'));
    assert.equal(answers, [sdp('answer')]);
    const ack = await received('ACK', 2);
    assert.equal([ack.body.length, ack.headers.get('geolocation')], [0, undefined]);
    await assertRefused(() => addLocation(inviter, { location: HERE, routing: true }), 'invite-already-sent');
  }));

test('a service URN can be dialled, with a SIP URI in To', () =>
  withSoftphone(async ({ inviter, connect, received }) => {
    await assertRefused(() => addLocation(inviter, { location: HERE, routing: true, service: '911' }), 'invalid-uri');
    addLocation(inviter, { location: HERE, routing: true, service: 'urn:service:test.sos' });
    const invite = await connect(inviter);
    assert.is((await received('ACK')).uri, invite.uri);
    assert.match(invite.headers.get('authorization'), `uri="${invite.uri}"`);
    assert.equal([invite.uri, locationsIn(invite)[0].shapes], ['urn:service:test.sos', [HERE]]);
  }));

test('a call to a service URN can be cancelled', () =>
  withSoftphone(async ({ inviter, received }) => {
    addLocation(inviter, { location: HERE, routing: true, service: 'urn:service:test.sos.fire' });
    await inviter.invite();
    await inviter.cancel();
    const cancel = await received('CANCEL');
    assert.equal([cancel.uri, cancel.body.length], ['urn:service:test.sos.fire', 0]);
  }));

test("the location is read from sip.js's own form of a received INVITE", () =>
  withSoftphone(async ({ inviter, userAgent }) => {
    addLocation(inviter, { location: [HERE, { country: 'AT', A3: 'Schärding' }], routing: true });
    await inviter.invite();
    const received = Core.Parser.parseMessage(inviter.request.toString(), userAgent.getLogger('test'));
    const [{ shapes, civic }] = locationsIn(received);
    assert.equal([shapes, civic[0].A3], [[HERE], 'Schärding']);
    await until(() => inviter.state === SessionState.Established);
  }));

test("an anonymous call's document does not name the caller", () =>
  withSoftphone(async ({ userAgent, target, connect }) => {
    const inviter = new Inviter(userAgent, target, { anonymous: true });
    addLocation(inviter, { location: HERE, routing: true });
    assert.not.match(Buffer.from((await connect(inviter)).body).toString(), 'alice');
  }));

test("someone else's location is refused before any byte is sent, unless it allows retransmission", () =>
  withSoftphone(async ({ inviter, connect, requests }) => {
    await assertRefused(() => addLocation(inviter, { presence: bobs(), routing: true }), 'retransmission-forbidden');
    await assertRefused(
      () => addLocation(inviter, { location: bobs().locations[0], routing: true }),
      'invalid-location',
    );
    const presence = bobs({ retransmissionAllowed: true });
    await assertRefused(() => addLocation(inviter, { presence, retainFor: '1h', routing: true }), 'invalid-location');
    assert.is(requests.length, 0);
    addLocation(inviter, { presence, routing: true });
    assert.equal(locationsIn(await connect(inviter))[0].rules, presence.locations[0].rules);
  }));

test('a location that expires before the INVITE leaves is not sent, and the call still is', () =>
  withSoftphone(async ({ inviter, connect }) => {
    const clock = new ManualClock();
    addLocation(inviter, { presence: bobs({ retransmissionAllowed: true }), routing: true, clock });
    clock.advance('2m');
    const { headers, body } = await connect(inviter);
    assert.equal([headers.get('geolocation'), Buffer.from(body).toString()], [undefined, sdp('offer')]);
  }));

test.run();
