import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseXml } from '../../src/xml/parse.js';
import { assertRefused } from '../support/refusals.js';

const xml = (encoding, text = 'Schärding') =>
  `${encoding ? `<?xml version="1.0" encoding="${encoding}"?>` : ''}<a>${text}</a>`;
const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');

for (const [name, bytes, { text = 'Schärding', charset, warns = false } = {}] of [
  ['UTF-8', Buffer.from(xml())],
  ['UTF-8 with a byte-order mark', Buffer.from(`\uFEFF${xml('UTF-8')}`)],
  ['a string with a byte-order mark', `\uFEFF${xml('UTF-16')}`],
  ['UTF-16LE', utf16(`\uFEFF${xml('UTF-16')}`)],
  ['UTF-16BE', utf16(`\uFEFF${xml()}`).swap16()],
  ['UTF-16 with no mark', utf16(xml('UTF-16LE'))],
  ['ISO-8859-1', latin1(xml('ISO-8859-1'))],
  ['Windows-1252', latin1(xml('windows-1252', 'd\x92Or \x80')), { text: 'd’Or €' }],
  ['ISO-8859-2', latin1(xml('ISO-8859-2', '\xA3\xF3d\xBC')), { text: 'Łódź' }],
  ['the charset of the media type', latin1(xml()), { charset: 'iso-8859-1' }],
  ['UTF-16 that claims UTF-8', utf16(`\uFEFF${xml('UTF-8')}`), { warns: true }],
  ['UTF-8 that claims UTF-16', Buffer.from(xml('utf-16')), { warns: true }],
  ['UTF-8 that claims ISO-8859-1', Buffer.from(xml('ISO-8859-1')), { warns: true }],
  ['Windows-1252 that claims UTF-8', latin1(xml('UTF-8')), { warns: true }],
  ['UTF-8 with a stray byte', latin1(xml('UTF-8', 'Sch\xC3\xA4rding\x92s')), { text: 'Schärding’s', warns: true }],
  ['Windows-1252 that claims nothing', latin1(xml()), { warns: true }],
]) {
  test(`reads ${name}`, () => {
    const warnings = [];
    assert.equal(parseXml(bytes, { warnings, charset }).children, [text]);
    assert.equal(
      warnings.map(({ code }) => code),
      warns ? ['encoding-mismatch'] : [],
    );
  });
}

test('refuses an encoding that it does not know, and broken UTF-16', async () => {
  await assertRefused(() => parseXml(latin1(xml('x-martian'))), 'unknown-encoding');
  await assertRefused(() => parseXml(utf16(`\uFEFF${xml()}`).subarray(0, -1)), 'invalid-encoding');
});

test.run();
