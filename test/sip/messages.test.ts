import fc from 'fast-check';
import { readdirSync, readFileSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../src/base/errors.js';
import { acceptChallenge } from '../../src/sip/digest-client.js';
import { digestResponse, parseDigest } from '../../src/sip/digest.js';
import { parseNameAddress, parseVia } from '../../src/sip/headers.js';
import { parseMessage } from '../../src/sip/parse.js';
import { looksLikeSip, parsePastedMessage } from '../../src/sip/pasted.js';
import { MessageStream } from '../../src/sip/stream.js';
import { writeMessage } from '../../src/sip/write.js';
import { needing, shared } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';

const START = 'PUBLISH pres:alice@example.com SIP/2.0';
const message = (body) => writeMessage(START, { Subject: 'Schärding' }, { headers: { 'content-id': '<a>' }, body });

test('compact, folded, empty and repeated headers are read', () => {
  const text = `\r\n${START}\r\nI : abc\r\nSupported:\r\nAccept: a/b,\r\n\t c/d\r\naccept: e/f;x="1,2"\r\n\r\nbody`;
  const { headers, body } = parseMessage(Buffer.from(text));
  assert.is(headers.get('call-id'), 'abc');
  assert.equal(headers.list('supported'), []);
  assert.equal(headers.list('accept'), ['a/b', 'c/d', 'e/f;x="1,2"']);
  assert.is(String(body), 'body');
});

test('a display name cannot pose as the URI or the tag', () => {
  const { uri, parameters } = parseNameAddress('"a \\" <sip:boss@x>;tag=1" <sip:eve@x;tag=2> ; TAG = 3');
  assert.equal([uri, parameters.get('tag')], ['sip:eve@x;tag=2', '3']);
  assert.is(parseNameAddress('tel:+431;tag=9').parameters.get('tag'), '9');
  assert.is(parseVia('SIP / 2.0 / udp [::1]:5070;branch=z9, SIP/2.0/WS b').port, 5070);
});

test('short bodies, conflicting lengths, bare CRs and endless headers are refused', async () => {
  for (const rest of [
    'l: 5\r\n\r\nabc',
    'l: 1\r\nl: 2\r\n\r\nab',
    'To: a\rVia: b\r\n\r\n',
    `X: ${'a'.repeat(20_000)}`,
  ]) {
    await assertRefused(() => parseMessage(Buffer.from(`${START}\r\n${rest}`)), 'malformed-sip');
  }
  await assertRefused(() => writeMessage(START, { Subject: 'a\r\nVia: b' }), 'invalid-header');
});

test('any bodies survive a stream that is cut anywhere', () => {
  const property = (bodies, size) => {
    const wire = Buffer.concat(bodies.flatMap((body) => [message(body), Buffer.from('\r\n\r\n')]));
    const stream = new MessageStream(4096);
    const read = [];
    for (let i = 0; i < wire.length; i += size) read.push(...stream.push(wire.subarray(i, i + size)));
    const seen = read.map((item) => (item === 'ping' ? item : [item.headers.get('subject'), ...item.body]));
    const expected = bodies.flatMap((body) => [['Schärding', ...body], 'ping']);
    assert.equal(seen, expected);
  };
  fc.assert(fc.property(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 300 }), property), { seed: 3261 });
});

test('a mutated message is read or gets a coded error', () => {
  const outcomes = new Set();
  const property = (edits) => {
    const bytes = message(Buffer.from('hello'));
    for (const [place, byte] of edits) bytes[place % bytes.length] = byte;
    for (const read of [parseMessage, (input) => parsePastedMessage(input, [])]) {
      try {
        outcomes.add(read(bytes).kind);
      } catch (error) {
        assert.instance(error, GeopresenceError);
        outcomes.add(error.code);
      }
    }
  };
  fc.assert(fc.property(fc.array(fc.tuple(fc.nat(999), fc.nat(255))), property), { seed: 7118, numRuns: 2000 });
  assert.equal(outcomes, new Set(['request', 'malformed-sip']));
});

test('an indented message below a log line is read, with warnings', () => {
  const warnings = [];
  const bytes = Buffer.from(`12:00 received\n  ${START}\n  Accept: a/b,\n    c/d\n  l: ...\n  \n  <a>\n   <b/>\n`);
  assert.ok(looksLikeSip(bytes));
  const { headers, body } = parsePastedMessage(bytes, warnings);
  assert.equal([headers.get('accept'), Buffer.from(body).toString()], ['a/b, c/d', '<a>\n <b/>\n']);
  const codes = warnings.map(({ code }) => code);
  assert.equal(codes, ['sip-leading-text', 'sip-indented', 'sip-line-ends', 'sip-content-length']);
  assert.not(looksLikeSip(Buffer.from(`<note>\n${START}\n</note>`)));
});

needing(test, 'shared')('the messages printed in RFCs are read', () => {
  for (const name of readdirSync(shared('corpus/sip')).filter((file) => file.endsWith('.sip'))) {
    const { headers } = parsePastedMessage(readFileSync(shared('corpus/sip', name)), []);
    assert.match(headers.get('geolocation'), 'cid:');
  }
});

needing(test, 'shared')('both digests of RFC 7616 §3.9.1 come out as printed', () => {
  const text = readFileSync(shared('rfc/rfc7616.txt'), 'utf8');
  const printed = [...text.matchAll(/Authorization: (Digest username="Mufasa".*?opaque="[^"]+")/gs)];
  assert.is(printed.length, 2);
  for (const [, value] of printed) {
    const { algorithm, parameters } = parseDigest(value);
    const { realm, uri, nonce, nc, cnonce, response } = Object.fromEntries(parameters);
    const hash = (input) => createHash(algorithm.replace('-', '')).update(input).digest('hex');
    const input = { ha1: hash(`Mufasa:${realm}:Circle of Life`), method: 'GET', uri, nonce, counted: { nc, cnonce } };
    assert.is(digestResponse(hash, input), response.replace(/\s/g, ''));
  }
});

test('the strongest challenge that can be answered is taken', () => {
  const offers = ['SHA-512-256', 'MD5', 'SHA-256'].map((name) => `Digest realm="r", nonce="n", algorithm=${name}`);
  const answer = (credentials) => acceptChallenge([offers.join(', ')], credentials).authorize('GET', '/');
  assert.match(answer({ username: 'a', password: 'p' }), 'algorithm=SHA-256');
  assert.match(answer({ username: 'a', ha1: '00' }), 'algorithm=MD5');
});

test("an editor's last line end is no part of a pasted body", () => {
  const warnings = [];
  const { body } = parsePastedMessage(Buffer.from(`${START}\r\nContent-Length: 4\r\n\r\nbody\r\n`), warnings);
  assert.equal([String(body), warnings], ['body', []]);
});

test.run();
