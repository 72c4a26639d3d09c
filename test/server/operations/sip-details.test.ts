import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FILTER_TYPE, writeFilterSet } from '../../../src/privacy/filters/write.js';
import { until } from '../../support/processes.js';
import { Message } from '../../support/sip-client.js';
import { ALICE, BOB, WITH_USERS } from '../rig.js';
import { operating } from './rig.js';

const scenario = (name, body, options = {}) => test(name, operating(options, body));

scenario('a SIPS Request-URI, Record-Route or Contact gets a SIPS Contact', async ({ connect }) => {
  const client = await connect();
  const schemes = async (uri, headers) => {
    const watch = await client.subscribe(BOB, uri, { headers });
    return [watch.response, await watch.next()].map((message) => /\w+/.exec(message.get('contact'))[0]).join();
  };
  const Contact = '<sips:bob@client.invalid>';
  assert.is(await schemes('sips:alice@example.com'), 'sips,sips');
  assert.is(await schemes(ALICE, { Contact }), 'sips,sips');
  assert.is(await schemes(ALICE, { 'Record-Route': '<sips:p.invalid;lr>' }), 'sips,sips');
  assert.is(await schemes(ALICE, { Contact, 'Record-Route': '<sip:p.invalid;lr>' }), 'sip,sip');
});

scenario("without rport, UDP is answered at Via's port and the source address", async ({ connect }) => {
  const [client, listener, heard] = [await connect({ transport: 'udp' }), createSocket('udp4'), []];
  listener.on('message', (bytes) => heard.push(new Message(bytes))).unref();
  await once(listener.bind(0, '127.0.0.1'), 'listening');
  const Via = `SIP/2.0/UDP client.invalid:${listener.address().port};branch=z9hG4bK1`;
  client.link.send(client.format('SUBSCRIBE', ALICE, { headers: { Via, Event: 'presence' } }));
  await until(() => heard.length === 2);
  listener.close();
  assert.equal([heard[0].status, heard[0].get('via'), heard[1].method], [200, `${Via};received=127.0.0.1`, 'NOTIFY']);
  assert.equal(client.received, []);
});

scenario('a body that is not understood gets 415, unless it is optional', async ({ connect }) => {
  const client = await connect();
  const answer = async (body, headers) => (await client.subscribe(BOB, ALICE, { body, headers })).response;
  const zipped = gzipSync(writeFilterSet({ moved: 10 }));
  const refused = await answer(zipped, { 'Content-Type': FILTER_TYPE, 'Content-Encoding': 'gzip' });
  assert.equal([refused.status, refused.get('accept-encoding')], [415, 'identity']);
  const status = async (handling) =>
    (await answer('hi', { 'Content-Type': 'text/plain', 'Content-Disposition': `render;handling=${handling}` })).status;
  assert.equal([await status('required'), await status('optional')], [415, 200]);
});

scenario('Require is ignored in CANCEL, and SIP/3.0 gets 505', async ({ connect }) => {
  for (const transport of ['ws', 'udp', 'tcp']) {
    const client = await connect({ transport });
    assert.is((await client.request('CANCEL', ALICE, { headers: { Require: 'x' } })).status, 481);
    const request = String(client.format('OPTIONS', ALICE)).replace('SIP/2.0\r\n', 'SIP/3.0\r\n');
    assert.is((await client.transact(Buffer.from(request))).status, 505);
  }
});

scenario(
  'a challenge that is never answered is logged with the cure',
  async ({ connect, networkClock, logger }) => {
    await (await connect({ password: 'b' })).request('REGISTER', BOB);
    const phone = await connect({ transport: 'udp' });
    for (const user of [ALICE, ALICE, 'sip:nobody@example.com']) {
      await phone.request('REGISTER', user, { headers: { 'User-Agent': 'OldPhone/1' } });
    }
    networkClock.advance('10s');
    const lines = logger
      .with('never answered')
      .map(({ user, userAgent, message }) => [user, userAgent, /MD5/.test(message)]);
    assert.equal(lines, [[ALICE, 'OldPhone/1', true]]);
  },
  WITH_USERS,
);

test.run();
