import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toHex } from '../../src/base/bytes.js';
import { GeopresenceError } from '../../src/base/errors.js';
import { fromDhcp, selectLanguage, toDhcp } from '../../src/location/index.js';
import { needing } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { addresses, collect, forAll, read, rfcAddresses, rfcSection, write } from './fixtures.js';

const payload = (country, ...elements) =>
  Uint8Array.from([
    2,
    ...Buffer.from(country),
    ...elements.flatMap(([type, value]) => [Number(type), Buffer.from(value).length, ...Buffer.from(value)]),
  ]);
const decode = (input) => collect((warn) => fromDhcp(input, { warn }));
const withRfcs = needing(test, 'shared');

withRfcs('the example of RFC 4776 §5 gives an address for each language', () => {
  const rows = [...rfcSection(4776, 5).matchAll(/\| (\d+) +\| (.*?) *\|/g)];
  const { result, codes } = decode(
    payload('DE', ...rows.map(([, type, text]) => [type, text.replace('=U+00FC', 'ü')])),
  );
  const [de, en, it] = result;
  const neutral = { country: 'DE', PLC: 'government-building' };
  assert.equal([de.lang, de.A3, de.A6, de.PC, de.POBOX], ['de', 'München', 'Marienplatz', '80331', 'Postfach 1000']);
  assert.equal(en, { lang: 'en', ...neutral, A1: 'Bavaria', A3: 'Munich' });
  assert.equal(it, { lang: 'it', ...neutral, A1: 'Baviera', A3: 'Monaco' });
  assert.equal(codes, []);
  const { A3, A6, HNO } = selectLanguage(result, 'it');
  assert.equal([A3, A6, HNO], ['Monaco', 'Marienplatz', '8']);
  assert.equal(fromDhcp(toDhcp(result)), result);
});

withRfcs('the example of RFC 6848 §3.4 converts to exactly what is printed, and back', () => {
  const [{ civic }] = rfcAddresses(6848, 3.4);
  const rows = [...rfcSection(6848, 3.4).matchAll(/CAtype\[(\d+)\] *= (.*)/g)].map((match) => match.slice(1));
  assert.is(rows.length, 8);
  assert.equal(toDhcp(civic), payload('US', ...rows));
  assert.equal(fromDhcp(payload('US', ...rows)), civic);
});

test('any address goes to DHCP and back unchanged', () => {
  forAll(addresses, (address) => assert.equal(fromDhcp(toDhcp(address)), [address]), 500);
});

test('a script is its own element in DHCP and a subtag in XML', () => {
  const taipei = { lang: 'zh-Hant-TW', country: 'TW', A3: '臺北' };
  assert.equal(toDhcp(taipei), payload('TW', [0, 'zh-TW'], [128, 'Hant'], [3, '臺北']));
  const languages = (...elements) => fromDhcp(payload('RS', ...elements)).map(({ lang }) => lang);
  assert.equal(languages([0, 'sr'], [128, 'Cyrl'], [3, 'Ниш'], [128, 'Latn'], [3, 'Niš']), ['sr-Cyrl', 'sr-Latn']);
  assert.equal(languages([128, 'CYRL'], [0, 'sr'], [3, 'Ниш'], [0, 'en'], [3, 'Nis']), ['sr-Cyrl', 'en']);
  assert.equal(languages([0, 'i-default'], [128, 'Latn'], [3, 'Nis']), [undefined]);
});

test('languages that repeat no element make one address', () => {
  assert.equal(fromDhcp(payload('CH', [0, 'de'], [3, 'Biel'], [0, 'fr'], [34, 'Rue Haute'])), [
    { lang: 'de', country: 'CH', A3: 'Biel', RD: 'Rue Haute', elementLang: { RD: 'fr' } },
  ]);
});

test('a value over 255 octets is refused by name, never cut', async () => {
  const longest = { country: 'AT', NAM: `${'ä'.repeat(127)}a` };
  const { result, codes } = collect((warn) => toDhcp(longest, { warn }));
  assert.equal([fromDhcp(result), codes], [[longest], ['dhcp-long-option']]);
  const error = await assertRefused(() => toDhcp({ country: 'AT', NAM: 'ä'.repeat(128) }), 'dhcp-value-too-long');
  assert.match(error.message, /^NAM takes 256 octets/);
  const extensions = [{ namespace: 'urn:example:x', name: 'gate', value: 'a'.repeat(240) }];
  assert.match(
    (await assertRefused(() => toDhcp({ country: 'AT', extensions }), 'dhcp-value-too-long')).message,
    'gate',
  );
});

test('a payload needs exactly one country', async () => {
  await assertRefused(() => toDhcp({ A3: 'Wien' }), 'invalid-country');
  await assertRefused(() => toDhcp([{ country: 'AT' }, { country: 'DE' }]), 'invalid-country');
});

test('a complex extension is left out with a warning', () => {
  const { civic } = read('<ca:civicAddress><ca:country>AT</ca:country><x:door side="l">2</x:door></ca:civicAddress>');
  const { result, codes } = collect((warn) => toDhcp(civic, { warn }));
  assert.equal([toHex(result), codes], ['024154', ['complex-extension']]);
});

test('hex is read as tools print it', () => {
  for (const [hex, ...codes] of [
    ['02415403045769656e'],
    ['\ufeff02 41 54 03 04\r\n57 69 65 6E\n'],
    ['2:41:54:3:4:57:69:65:6e'],
    ['0x02, 0x41, 0x54, 0x03, 0x04, 0x57, 0x69, 0x65, 0x6e'],
    ['630902415403045769656e', 'dhcp-option-header'],
    ['0024000902415403045769656e', 'dhcp-option-header'],
    [toHex(toDhcp({ country: 'AT', A3: 'Wien' }, { what: 'server' })), 'dhcp-not-client'],
  ]) {
    const found = decode(hex);
    assert.equal([found.result, found.codes], [[{ country: 'AT', A3: 'Wien' }], codes], hex);
  }
});

test('a bad element is dropped with a warning', () => {
  for (const [element, code] of [
    [[99, 'x'], 'unknown-civic-element'],
    [[1, [0x57, 0xe4]], 'invalid-civic-value'],
    [[1, '\x1b[2J'], 'invalid-civic-value'],
    [[40, 'lonely'], 'invalid-civic-extension'],
    [[3, 'Graz'], 'duplicate-civic-element'],
    [[128, 'L'], 'invalid-language'],
  ]) {
    const { result, codes } = decode(payload('AT', [3, 'Wien\0'], element));
    assert.equal([result, codes], [[{ country: 'AT', A3: 'Wien' }], [code]]);
  }
});

test('a payload that is cut, misaligned or too large is refused', async () => {
  for (const hex of ['', '0241', '02415403', '0241540304576965', '0241540', '4154030157', '02 41 5g']) {
    await assertRefused(() => fromDhcp(hex), 'invalid-dhcp');
  }
  await assertRefused(() => fromDhcp(new Uint8Array(65_536)), 'dhcp-too-large');
});

test('a mutated payload gives a coded error or addresses that can be written', () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  forAll(fc.tuple(addresses, changes), ([address, edits]) => {
    const bytes = toDhcp(address);
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
    try {
      assert.match(write({ civic: fromDhcp(bytes) }), '<ca:country>');
    } catch (error) {
      if (!(error instanceof GeopresenceError) || error.code !== 'invalid-dhcp') throw error;
    }
  });
});

test('an option in several languages comes back byte for byte, with PLC once', () => {
  const bytes = payload('BE', [0, 'nl'], [3, 'Brussel'], [29, 'office'], [0, 'fr'], [3, 'Bruxelles']);
  assert.equal(toDhcp(fromDhcp(bytes)), bytes);
});

test('a second address that contradicts the first lends it no floor', () => {
  const home = { country: 'AT', RD: 'Ring', HNO: '1' };
  const office = { country: 'AT', RD: 'Graben', HNO: '5', FLR: '3' };
  const { result, codes } = collect((warn) => toDhcp([home, office], { warn }));
  assert.equal([fromDhcp(result), codes], [[home], ['duplicate-civic-language']]);
  assert.equal(selectLanguage([home, office]), home);
  assert.equal(selectLanguage([home, { lang: 'de', country: 'DE', FLR: '3' }], 'de'), home);
  assert.equal(selectLanguage([home, { RD: 'RING', FLR: '3' }]), { ...home, FLR: '3' });
});

test('an address that no DHCP option can hold is refused', async () => {
  const extensions = Array.from({ length: 300 }, (_, i) => ({
    namespace: 'urn:example:a',
    name: `n${i}`,
    value: 'v'.repeat(220),
  }));
  await assertRefused(() => toDhcp([{ country: 'AT', extensions }]), 'dhcp-too-large');
});

test.run();
