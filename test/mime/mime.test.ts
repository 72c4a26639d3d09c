import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../src/base/errors.js';
import { decodedBody, parseEntity, writeEntity } from '../../src/mime/entity.js';
import { mediaTypeOf, parseMediaType, writeMediaType } from '../../src/mime/media-type.js';
import { contentIdOf, findByCid, leafParts, parseMultipart, writeMultipart } from '../../src/mime/multipart.js';
import { isSealed } from '../../src/mime/sealed.js';
import { needing, shared } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';

const text = (bytes) => Buffer.from(bytes).toString();
const entity = (type, body = '', headers = {}) => ({
  headers: { 'content-type': type, ...headers },
  body: Buffer.from(body),
});
const mixed = (...lines) => entity('multipart/mixed;boundary=b', lines.join('\r\n'));

function read(body) {
  const warnings = [];
  const parts = leafParts(body, warnings);
  return { parts, bodies: parts.map((part) => text(part.body)), codes: warnings.map(({ code }) => code) };
}

test('a media type is read in any case and spacing, with quoted parameters', () => {
  const type = parseMediaType(' Multipart / Mixed ;BOUNDARY = "a;b=\\"c\\"" ; charset=UTF-8;;constructor=x');
  assert.equal(type, {
    type: 'multipart/mixed',
    parameters: { boundary: 'a;b="c"', charset: 'UTF-8', constructor: 'x' },
  });
  assert.equal(parseMediaType(writeMediaType(type)), type);
  assert.is(mediaTypeOf({ headers: {} }).type, 'text/plain');
});

test('headers are unfolded, and the first of a name counts', () => {
  const { headers, body } = parseEntity(
    Buffer.from('\ufeffContent-Type: a/b;\r\n\tx=1\r\nCONTENT-TYPE: c/d\r\nContent-ID:\r\n <i>\r\n\r\n\r\nbody'),
  );
  assert.equal([headers, text(body)], [{ 'content-type': 'a/b; x=1', 'content-id': '<i>' }, '\r\nbody']);
});

test('bytes with no headers are all body', () => {
  for (const body of ['<gp:geopriv/>\n', 'v=0\r\n', '']) assert.is(text(parseEntity(Buffer.from(body)).body), body);
  assert.is(text(parseEntity(Buffer.from('\r\nNote: hello')).body), 'Note: hello');
});

test('a line end in a header stays inside it', () => {
  const written = writeEntity(entity('text/plain', 'x', { 'content-id': '<a>\r\nEvil: 1', 'mime-version': '1.0' }));
  assert.is(text(written), 'Content-Type: text/plain\r\nContent-ID: <a> Evil: 1\r\nMIME-Version: 1.0\r\n\r\nx');
});

test('transfer encodings are undone, and damage is refused', async () => {
  const decoded = (encoding, body) =>
    text(decodedBody(entity('text/plain', body, { 'content-transfer-encoding': encoding })));
  assert.is(decoded('BASE64', 'U2Now6Ry\r\n ZGluZw==\r\n'), 'Schärding');
  assert.is(decoded('quoted-printable', 'Sch=C3=A4r= \r\nding'), 'Schärding');
  assert.is(decoded('8bit', 'Schärding'), 'Schärding');
  await assertRefused(() => decoded('base64', 'U2No*6Ry'), 'malformed-mime');
  await assertRefused(() => decoded('x-uuencode', ''), 'malformed-mime');
});

test('a correct multipart gives no warning, whatever surrounds its parts', () => {
  const { bodies, codes } = read(
    mixed('preamble', '--b \t', '', 'one', '--bb', '--b', 'A: 1', '', 'two', '', '--b--', 'epilogue'),
  );
  assert.equal([bodies, codes], [['one\r\n--bb', 'two\r\n'], []]);
});

test('the location is found in a nested multipart with a quoted boundary and a bare Content-ID', () => {
  const { parts, codes } = read(
    mixed(
      '--b',
      'Content-Type: application/sdp',
      '',
      'v=0',
      '--b',
      'Content-Type: multipart/related; boundary="in (side):1"',
      '',
      '--in (side):1',
      'Content-Type: application/pidf+xml',
      'Content-ID: a%b@example.com',
      '',
      '<presence/>',
      '--in (side):1--',
      '--b--',
    ),
  );
  assert.equal([parts.map(contentIdOf), codes], [[undefined, 'a%b@example.com'], ['content-id-brackets']]);
  for (const uri of ['cid:a%25b@example.com', '<CID:a%b@example.com>']) assert.is(findByCid(parts, uri), parts[1]);
  for (const uri of ['cid:other@example.com', 'cid:', 'https://example.com'])
    assert.is(findByCid(parts, uri), undefined);
});

test('each habit of printed text is forgiven with its warning', () => {
  const cases = [
    [mixed('--b', '', 'Content-Type: a/b', '', '<x/>', '--b--'), 'mime-blank-line'],
    [mixed('--b', 'Content-Type: a/b', '<x/>', '--b--'), 'mime-blank-line'],
    [mixed('--b', 'Content-Type: a/b', '  <x/>', '--b--'), 'mime-blank-line'],
    [mixed('  --b', 'Content-Type: a/b', '', '<x/>', '  --b--'), 'mime-indented'],
    [mixed('--b', '  Content-ID: <i>', '  Content-Type: a/b', '', '<x/>', '--b--'), 'mime-indented'],
    [mixed('--b\nContent-Type: a/b\n\n<x/>\n--b--'), 'mime-line-ends'],
    [mixed('--b', 'Content-Type: a/b', '', '<x/>'), 'mime-unclosed'],
    [
      { ...mixed('--b', 'Content-Type: a/b', '', '<x/>', '--b--'), headers: { 'content-type': 'multipart/mixed' } },
      'mime-boundary-missing',
    ],
  ];
  for (const [body, code] of cases) {
    const { parts, bodies, codes } = read(body);
    assert.equal([parts.map((part) => mediaTypeOf(part).type), bodies[0].trim(), codes], [['a/b'], '<x/>', [code]]);
  }
});

needing(test, 'shared')('every printed SIP example yields its location part', () => {
  const names = readdirSync(shared('corpus', 'sip'));
  assert.ok(names.length >= 7);
  for (const name of names) {
    const file = readFileSync(shared('corpus', 'sip', name));
    const body = name.endsWith('.sip')
      ? parseEntity(file.subarray(file.indexOf('\n') + 1))
      : entity('multipart/mixed', file);
    const location = read(body).parts.find((part) => mediaTypeOf(part).type === 'application/pidf+xml');
    assert.match(text(location.body), /^\s*<\?xml[^]*<\/presence>\s*$/, name);
    assert.ok(contentIdOf(location), name);
  }
});

test('a signed multipart is sealed, and stays whole among the leaves', () => {
  const signed = writeMultipart('signed', [entity('a/b'), entity('c/d')]);
  assert.equal(read(writeMultipart('mixed', [signed, entity('e/f')])).parts.map(isSealed), [true, false]);
  const types = [
    'application/pkcs7-mime; smime-type=signed-data',
    'Application/X-PKCS7-MIME',
    'application/pkcs7-mimes',
  ];
  assert.equal(
    types.map((type) => isSealed(entity(type))),
    [true, true, false],
  );
});

test('a wrong boundary gives way to the first delimiter line', () => {
  for (const name of ['c', 'b1']) {
    const warnings = [];
    const parts = leafParts(mixed(`--${name}`, '', 'x', `--${name}--`), warnings);
    assert.equal([parts.length, warnings.map(({ code }) => code)], [1, ['mime-boundary-missing']]);
  }
});

test('no delimiter, and too many parts, levels or headers are refused', async () => {
  await assertRefused(() => read(mixed('x')), 'malformed-mime');
  const withParts = (count) => writeMultipart('mixed', Array(count).fill(entity('a/b')));
  assert.is(read(withParts(100)).parts.length, 100);
  await assertRefused(() => read(withParts(101)), 'mime-limit');
  await assertRefused(() => read(writeMultipart('mixed', [withParts(60), withParts(60)])), 'mime-limit');
  const nested = (levels) => (levels ? writeMultipart('mixed', [nested(levels - 1)]) : entity('a/b'));
  assert.is(read(nested(8)).parts.length, 1);
  await assertRefused(() => read(nested(9)), 'mime-limit');
  await assertRefused(() => parseEntity(Buffer.from('A: b\r\n'.repeat(20_000))), 'mime-limit');
});

test('parts of any bytes come back as they were written', () => {
  const bytes = fc
    .uint8Array({ maxLength: 40 })
    .map((array) => array.map((byte) => [0, 255, 13, 10, 45, 32][byte % 12] ?? byte));
  const part = bytes.map((body) => ({ headers: { 'content-type': 'a/b' }, body }));
  fc.assert(
    fc.property(fc.array(part, { minLength: 1, maxLength: 4 }), (parts) => {
      const warnings = [];
      assert.equal(parseMultipart(parseEntity(writeEntity(writeMultipart('mixed', parts))), warnings), parts);
      assert.equal(warnings, []);
    }),
    { seed: 2046, numRuns: 500 },
  );
});

test('any jumble of MIME gives parts or a coded error', () => {
  const piece = fc.constantFrom(
    '--b',
    '--',
    '\r\n',
    '\n',
    ' ',
    '\0',
    'x',
    '"',
    ':',
    'Content-Type: multipart/mixed',
    ';boundary=b',
    'Content-Transfer-Encoding: base64',
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: 'max' }), (pieces) => {
      try {
        return read(mixed(pieces.join(''))).parts.every((part) => decodedBody(part) instanceof Uint8Array);
      } catch (error) {
        return error instanceof GeopresenceError;
      }
    }),
    { seed: 2045, numRuns: 2000 },
  );
});

test.run();
