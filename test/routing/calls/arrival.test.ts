import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runCases, sipRouter } from '../../../src/routing/index.js';
import { writeMessage } from '../../../src/sip/write.js';
import { freePort, until } from '../../support/processes.js';
import { SipClient } from '../../support/sip-client.js';
import { withSipPeer } from '../sip-peer.js';
import { caseAt } from './rig.js';

const PSAP = 'sip:psap@county.example';
const ADDRESS = { country: 'AT', A6: 'Main Street', HNO: '1', FLR: '3' };

const intact = (text) => text;
const replacing = (pattern, replacement) => (text) => text.replaceAll(pattern, replacement);
const adding = (header) => replacing('Geolocation-Routing:', `${header}\r\nGeolocation-Routing:`);

/** The result of a case behind a border controller that makes a call of its own for each leg, and edits its text. */
async function through(legs, status = '200 OK') {
  const listen = `tcp://127.0.0.1:${await freePort()}`;
  async function onward({ headers, body }, edit, id) {
    const carried = ['Geolocation', 'Geolocation-Routing', 'Content-Type'].map((name) => [
      name,
      headers.get(name.toLowerCase()),
    ]);
    const own = { Via: `SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK${id}`, From: '<sip:sbc@a.example>;tag=1', 'Call-ID': id };
    const all = { ...own, To: `<${PSAP}>`, CSeq: '1 INVITE', ...Object.fromEntries(carried) };
    const head = edit(Buffer.from(writeMessage(`INVITE ${PSAP} SIP/2.0`, all)).toString());
    const text = edit(Buffer.from(body).toString());
    const client = await SipClient.connect(listen);
    client.link.send(head.replace('Content-Length: 0', `Content-Length: ${text.length}`) + text);
    const answer = await until(() => client.received.find((each) => each.status >= 200));
    const method = answer.status === 200 ? 'BYE' : 'ACK';
    client.link.send(writeMessage(`${method} ${PSAP} SIP/2.0`, { ...own, To: answer.get('to'), CSeq: `2 ${method}` }));
    return client;
  }
  const clients = [];
  async function relay(request) {
    if (request.method === 'BYE') request.reply('200 OK');
    if (request.method !== 'INVITE') return;
    for (const edit of legs) clients.push(await onward(request, edit, `leg${clients.length}`));
    request.reply(status);
  }
  let result;
  await withSipPeer('tcp', relay, async ({ url }) => {
    [result] = (await runCases([caseAt(48, PSAP, { address: ADDRESS })], sipRouter(url, { listen }))).results;
  }).finally(() => clients.forEach((client) => client.close()));
  return result;
}

test('damage fails a case even if this reader forgives it', async () => {
  for (const [edit, named] of [
    [replacing('<cid:', '<cid:x'), 'Content-ID'],
    [replacing('</ca:FLR>', '</ca:FLR><ca:FLR>4</ca:FLR>'), 'FLR'],
    [replacing('>false<', '>maybe<'), 'maybe'],
    [replacing('basicPolicy', 'other'), 'namespace'],
    [replacing('</presence>', ''), 'XML'],
    [adding('Geolocation: <http://127.0.0.1:1/unlisted>'), 'not contacted'],
  ]) {
    const { pass, differences } = await through([edit]);
    assert.is(pass, false, named);
    assert.match(differences.join(' '), named);
  }
});

test('rewritten markup passes, with a warning if it is misspelt', async () => {
  for (const [edit, ...codes] of [
    [intact],
    [replacing('48 16', '48.0  16.00')],
    [replacing('Z</', '+00:00</')],
    [replacing('>false<', '>no<'), 'boolean-spelling'],
  ]) {
    const { pass, differences, warnings = [] } = await through([edit]);
    assert.equal([pass, differences, warnings.map(({ code }) => code)], [true, [], codes]);
  }
});

test('every leg of a fork is compared, in whatever order they come', async () => {
  const [moved, elsewhere] = [replacing('48 16', '49 16'), replacing('INVITE sip:psap', 'INVITE sip:other')];
  const damaged = await through([intact, moved]);
  assert.equal([damaged.pass, damaged.differences.length], [false, 1]);
  const { pass, actual, explanation } = await through([elsewhere, intact]);
  assert.equal([pass, actual, explanation], [true, PSAP, 'The call also went to sip:other@county.example.']);
});

test('a call to a service URN goes where its Route says (RFC 6881 §9.3)', async () => {
  const to = (uri, route) => (text) => adding(`Route: <${route};lr>`)(text).replace(`INVITE ${PSAP}`, `INVITE ${uri}`);
  for (const [edit, ...expected] of [
    [to('urn:service:test.sos', PSAP), true, `${PSAP};lr`],
    [to('urn:service:test.sos', 'sip:other@a.example'), false, 'sip:other@a.example;lr'],
    [to('sip:other@a.example', PSAP), false, 'sip:other@a.example'],
  ]) {
    const { pass, actual } = await through([edit]);
    assert.equal([pass, actual], expected);
  }
});

test('a call that arrives, and fails for its caller, does not pass', async () => {
  const { pass, explanation } = await through([intact], '500 Oops');
  assert.equal([pass, explanation], [false, 'The call arrived, but its caller got 500 Oops.']);
});

test.run();
