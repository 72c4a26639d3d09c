import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { explain, inspect } from '../../../src/inspect/index.js';
import { assertRefused } from '../../support/refusals.js';
import { CALL, FOUND, found, inPieces, invite, notify, pidf, sip } from '../messages.js';

const linesOf = (message) => message.replace(/\r?\n$/, '').split(/\r?\n/);
const each = (write) => CALL.map(write).join('');
const eachLine = (write) => {
  let count = 0;
  return each((message) =>
    linesOf(message)
      .map((line) => write(line, count++))
      .join(''),
  );
};
const clock = (n) => `05:${String(Math.floor(n / 6)).padStart(2, '0')}:${n % 6}9.${n * 7}`;
const html = (text) =>
  text.replace(/[&<>"]/g, (mark) => `&${{ '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot' }[mark]};`);
const ascii = (json) =>
  json.replace(/[<>\x80-\uffff]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
const asterisk = each(
  (message) =>
    `[Dec 20 05:00:01] VERBOSE[81] res_pjsip_logger.c: <--- Received SIP request (9 bytes) from UDP:192.0.2.1:5060 --->\n${message}\n\x1b[1;32m  -- Executing\x1b[0m [911@in:1] NoOp()\n`,
);
const RULE = `   ${'-'.repeat(72)}\n`;
const freeSwitch = (text) =>
  `recv ${text.length} bytes from tcp/[192.0.2.1]:5060 at 05:00:01.123456:\n${RULE}${text.replace(/^/gm, (_, at) => (text[at - 1] === '\r' ? '' : '   '))}\n${RULE}`;

const FORMS = {
  'messages end to end': each((message) => message),
  Asterisk: asterisk,
  'Asterisk, saved with LF': asterisk.replaceAll('\r', ''),
  'Asterisk, saved with CRLF': asterisk.replace(/\r?\n/g, '\r\n'),
  'Asterisk, saved with CR': asterisk.replace(/\r?\n/g, '\r'),
  'Asterisk, saved as UTF-16': Buffer.from(`\ufeff${asterisk}`, 'utf16le'),
  'Asterisk, under gzip': gzipSync(asterisk),
  FreeSWITCH: each((message) => `${freeSwitch(message)}2026-01-01 05:00:01.1 [DEBUG] sofia.c:7325 Channel\n`),
  'FreeSWITCH, in segments': each((message) =>
    message
      .match(/[^]{1,700}/g)
      .map(freeSwitch)
      .join(''),
  ),
  sngrep: each((message) => `2026/01/01 05:00:01.000001 192.0.2.1:5060 -> 192.0.2.2:5060\n${message}\n\n`),
  'syslog with a priority': each(
    (message) => `<134>Dec 20 05:00:01 sbc k[8]: ${message.replaceAll('\r', '#015').replaceAll('\n', '#012')}\n`,
  ),
  'syslog, line by line': eachLine((line, n) => `Dec 20 ${clock(n)} sbc k[8]: ${line}#015\n`),
  'a prefix with other lines between': eachLine(
    (line, n) => `${clock(n)} a[8]: ${line}\n${clock(n)} cron[9]: <tick>\n`,
  ),
  'numbered lines': eachLine((line, n) => `${String(n + 95).padStart(6)}\t${line}\n`),
  'docker compose': each((message) => `proxy-1  |  1(8) INFO: <script>: ${linesOf(message).join('\nproxy-1  | ')}\n`),
  'a container runtime': eachLine((line, n) => `2026-01-01T${clock(n)}Z stdout F ${line}\r\n`),
  "Docker's JSON": eachLine(
    (line, n) => `${ascii(JSON.stringify({ log: `${line}\r\n`, stream: 'stdout', time: clock(n) }))}\n`,
  ),
  "Docker's JSON, in colour": eachLine((line) => `${JSON.stringify({ log: `\x1b[32m${line}\x1b[0m\r\n` })}\n`),
  'a recorded terminal': eachLine(
    (line) => `\x1b[?25l\x1b]0;pbx\x07\x1b[1;38;2;255;99;99;48;2;9;9;9m${line}\x1b(B\x1b[m\n`,
  ),
  "journalctl's JSON": each((message) => `${JSON.stringify({ _PID: '8', MESSAGE: [...Buffer.from(message)] })}\n`),
  'JSON lines': each(
    (message) => `${JSON.stringify({ level: 30, msg: 'in', sip: { raw: message } })}\n{"msg":"other"}\n`,
  ),
  'JSON in JSON': each((message) => `${JSON.stringify({ log: `${JSON.stringify({ raw: message })}\n` })}\n`),
  'JSON after a prefix': each((message) => `Dec 20 05:00:01 app: ${ascii(JSON.stringify({ raw: message, n: 1 }))}\n`),
  'JSON with escaped slashes': each((message) => `${JSON.stringify({ raw: message }).replaceAll('/', '\\/')}\n`),
  'indented JSON': JSON.stringify({ data: CALL.map((raw) => ({ raw, id: 1 })) }, undefined, 2),
  'a JSON array on one line': JSON.stringify(CALL.map((raw) => ({ raw }))),
  logfmt: each((message) => `level=info msg=${JSON.stringify(message)} peer=1\n`),
  'a quoted CSV cell': `id,message\n${each((message, i) => `${i},"${message.replaceAll('"', '""')}"\n`)}`,
  carets: each((message) => `in: ${message.replaceAll('\r', '^M').replaceAll('\n', '^J')}\n`),
  'an escape of its own': each((message) => `in: ${message.replace(/\r?\n/g, ' | ')}\n`),
  'compact headers on one line': each((message) => {
    const compact = message.replace('Via: ', 'v:').replace('From: ', 'f:').replace('To: ', 'Reply-To: <sip:a@b>\r\nt:');
    return `in: ${compact.replace('Call-ID: ', 'i:').replace(/\r?\n/g, '<CR><LF>')}\n`;
  }),
  'a quoted mail': `Hello,\n\n${eachLine((line) => `${`> > ${line}`.trimEnd()}\n`)}\nAny idea?\n`,
  'code blocks': each((message) => `And then:\n\`\`\`\n${message}\n\`\`\`\n`),
  BBCode: each((message) => `I get [code]${message.trimEnd()}[/code]\nWhy?\n`),
  'an indented block': `See:\n\n${eachLine((line) => `    ${line}\n`)}`,
  'double spacing': eachLine((line) => `${line}\n\n`),
  'a web page': `<html><p>${eachLine((line) => `${html(line)}<br />\n`)}</p></html>`,
  'curled quotes': each((message) => message.replace(/="([^"]*)"/g, '=”$1″')),
};

for (const [name, log] of Object.entries(FORMS)) {
  test(`reads ${name}`, async () => assert.equal(found(await inspect(log)), FOUND));
}

test('reads a journal that drops empty lines, and says that the parts lack them', async () => {
  const log = eachLine((line, n) => (line ? `Dec 20 ${clock(n)} sbc k[8]: ${line}\n` : ''));
  assert.equal(found(await inspect(log)), { ...FOUND, warnings: ['mime-blank-line', 'mime-blank-line'] });
});

test('reads messages whose line ends became spaces', async () => {
  const { messages, places } = found(await inspect(each((message) => `${message.replace(/\s+/g, ' ')}\n`)));
  assert.equal([messages, places], [FOUND.messages, FOUND.places]);
});

test('a lone message is judged as it stands, and mended only if it must be', async () => {
  const lone = await inspect(CALL[0].replaceAll('\r', ''));
  assert.equal([lone.messages, found(lone).warnings[0]], [undefined, 'sip-line-ends']);
  for (const retyped of [CALL[0].replaceAll('\n', '\n\n'), html(CALL[0]), `${CALL[3]}\nThanks!\n`]) {
    assert.is((await inspect(retyped)).locations.length, 1, retyped);
  }
});

test('a stream reads the same however it is cut, and however late its messages come', async () => {
  const log = Buffer.from(`${'Dec 20 05:00:01 cron: nothing to do\n'.repeat(40_000)}${asterisk}`);
  for (const size of [997, 65_536]) assert.equal(found(await inspect(inPieces(log, size))), FOUND);
  const { messages } = await inspect(inPieces(Buffer.from(asterisk), 1));
  const { place, time, source } = messages[0];
  assert.equal([place, time, source], ['line 2', 'Dec 20 05:00:01', '192.0.2.1:5060']);
});

test('two processes that write at once do not mix their messages', async () => {
  const [first, second] = [1, 2].map((lat) => linesOf(invite(pidf({ lat, lon: lat }), { callId: `c${lat}` })));
  const log = first.map((line, i) => `05:00:01 k[811]: ${line}\n05:00:01 k[812]: ${second[i]}\n`).join('');
  assert.equal(found(await inspect(log)).places, ['1, 1', '2, 2']);
});

/** Two INVITEs, of which each is interrupted by the other after so many lines. */
function takingTurns(write, count) {
  const [first, second] = [1, 2].map((lat) =>
    linesOf(invite(pidf({ lat, lon: lat }), { callId: `c${lat}` })).map((line) => `${write(line, lat)}\n`),
  );
  return [...first.splice(0, count), ...second.splice(0, count), ...first, ...second].join('');
}

test('writers are told apart by whatever names them in the prefix', async () => {
  for (const write of [
    (line, n) => `05:00:01,12${n} [pool-1-thread-${n}] ${line}`,
    (line, n) => `I0101 05:00:01.1 81${n} sip.go:12] ${line}`,
    (line, n) => `proxy-${n}  | ${line}`,
    (line, n) => `[pod/sbc-${'_xy'[n]}/kamailio] ${line}`,
  ]) {
    for (const count of [1, 3, 22]) {
      const { places, warnings } = found(await inspect(takingTurns(write, count)));
      assert.equal([places, warnings], [['1, 1', '2, 2'], []], `${write('', 1)} ${count}`);
    }
  }
});

test("where nothing tells writers apart, no call is given the other's location", async () => {
  for (const write of [(line) => line, (line, pid) => JSON.stringify({ pid, msg: line })]) {
    for (const count of [9, 12, 22]) {
      const log = takingTurns(write, count) + CALL[3];
      assert.equal(found(await inspect(log)).places, FOUND.places.slice(1));
      assert.match(await explain(log), 'mixed with');
    }
  }
});

test('a start line that is only mentioned casts no doubt on the next message', async () => {
  const log = `in: BYE sip:a@example.com SIP/2.0\n${CALL[0]}${CALL[3].slice(200)}`;
  assert.equal(found(await inspect(log)).places, FOUND.places.slice(0, 1));
});

test('a long line that a container runtime cut into records is joined, even within a number', async () => {
  const long = notify(pidf({ lat: 44.5, lon: -100.4 }).replace('<gml:pos>', `${' '.repeat(16_384)}$&`));
  for (const write of [
    (text, isPart) => `${JSON.stringify({ log: isPart ? text : `${text}\n`, stream: 'stdout', time: clock(1) })}\n`,
    (text, isPart) => `2026-01-01T05:00:01.1Z stdout ${isPart ? 'P' : 'F'} ${text}\n`,
  ]) {
    const pieces = linesOf(long).map((line) => line.split(/(?<=44.5 -10)/));
    const log = pieces.flatMap((parts) => parts.map((part, i) => write(part, i < parts.length - 1))).join('');
    assert.equal(found(await inspect(log)).places, ['44.5, -100.4']);
  }
});

test('a line that ends within a position is warned of', async () => {
  const { warnings } = found(await inspect(asterisk.replace('-100.4', '-10\n0.4')));
  assert.ok(warnings.includes('log-lossy'));
});

test('what journalctl hides is counted, and so is a remnant after SDP of no stated length', async () => {
  const blob = 'Dec 20 05:00:01 sbc k[8]: [1.1K blob data]\n';
  assert.match(await explain(blob + CALL[0]), 'journalctl --all');
  await assertRefused(() => inspect(blob), 'message-unreadable');
  const log = CALL[2].replace(/Content-Length.*\r\n/, '') + CALL[0].slice(40) + CALL[3];
  assert.is((await inspect(log)).unreadable, 1);
});

test('a start line in a body is no message', async () => {
  const fragment = notify('', { headers: ['Content-Type: message/sipfrag'], body: 'SIP/2.0 200 OK\r\n' });
  const noted = notify(pidf({ after: '<note>after SIP/2.0 486 Busy</note>' }), { callId: 'c2' });
  const { messages, unreadable, warnings } = await inspect(fragment + noted);
  assert.equal([messages.length, unreadable, warnings], [2, 0, []]);
});

test('what looks like a message and cannot be read is counted and said', async () => {
  const log = [
    CALL[0].slice(200),
    'in: BYE sip:a@example.com SIP/2.0\n',
    'INFO: nothing\n',
    sip('SIP/2.0 200 OK', { headers: ['Subject: \x07'] }),
    CALL[0],
    `in: ${CALL[3].slice(0, 500).replace(/\r?\n/g, '#012')}\n`,
  ].join('');
  const result = await inspect(log);
  assert.equal([result.unreadable, result.locations.length, result.error], [3, 1, undefined]);
  assert.equal(found(result).warnings, [
    'sip-content-length',
    'malformed-xml',
    'message-cut',
    ...Array(3).fill('message-unreadable'),
  ]);
  assert.match(await explain(log), /3 more that could not be read[^]*unreadable body \[message-cut\]/);
  await assertRefused(() => inspect(CALL[0].slice(20)), 'message-unreadable');
});

test('the limit is on each message, and a large text with none is refused', async () => {
  const limits = { maxBytes: 600 };
  const { messages, warnings } = await inspect(asterisk, { limits });
  assert.equal([messages.length, warnings.map(({ code }) => code)], [2, ['file-too-large', 'file-too-large']]);
  await assertRefused(() => inspect('no message\n'.repeat(1000), { limits }), 'file-too-large');
  async function* zeros() {
    for (;;) yield Buffer.alloc(65_536);
  }
  await assertRefused(() => inspect(zeros()), 'file-too-large');
});

test('a log with any piece cut out gives a result or a coded error', async () => {
  const logs = Object.values(FORMS).map((log) => Buffer.from(log));
  const property = async (log, at, length) => {
    const damaged = Buffer.concat([log.subarray(0, at), log.subarray(at + length)]);
    await explain(damaged).catch((error) => assert.is(error.name, 'GeopresenceError', error.stack));
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...logs), fc.nat(3000), fc.nat(600), property), {
    seed: 3261,
    numRuns: 200,
  });
});

test.run();
