import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeCivic } from '../../src/location/civic/write.js';
import { addressFrom, selectLanguage } from '../../src/location/index.js';
import { CIVIC_ADDR, CIVIC_EXT, CIVIC_LOC } from '../../src/location/namespaces.js';
import { needing } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';
import { addresses, collect, forAll, GEOPRIV, read, rfcAddresses, throughXml, write } from './fixtures.js';

const civic = (inside, attributes = '') =>
  read(`<civicAddress xmlns="${CIVIC_ADDR}" ${attributes}>${inside}</civicAddress>`);
const registered = (name, value) => ({ namespace: CIVIC_EXT, name, value });
const withRfcs = needing(test, 'shared');

withRfcs('the example of RFC 5139 §5', () => {
  const [example] = rfcAddresses(5139, 5);
  const [{ lang, A3, A4, RDBR, LMK, ROOM, ...rest }] = example.civic;
  assert.equal(
    [lang, A3, A4, RDBR, LMK, ROOM],
    ['en-AU', 'Wollongong', 'North Wollongong', 'Campbell Street', "Gilligan's Island", 'Westerns and Classics'],
  );
  assert.equal(Object.keys(rest), ['country', 'A1', 'RD', 'STS', 'LOC', 'NAM', 'PC', 'PLC', 'POBOX']);
  assert.equal(example.codes, []);
  assert.equal(throughXml(example.info).info, example.info);
});

withRfcs('the examples of RFC 6848 §5.6', () => {
  const [post, prefixed] = rfcAddresses(6848, 5.6);
  assert.equal(post.civic[0].extensions, [registered('MP', '248'), registered('PN', '22-109-689')]);
  assert.equal(prefixed.civic[0].extensions, [registered('STP', 'Boulevard'), registered('HNP', 'A')]);
  for (const { info } of [post, prefixed]) assert.equal(throughXml(info).info, info);
});

test('values stay strings, their white space collapses, and empty ones are absent', () => {
  const { civic: found, codes } = civic(
    '<A3>\n Sch&#228;r<!-- -->ding\n\tam  Inn </A3><RD><![CDATA[A & <B>]]></RD><HNO>1E5</HNO><FLR/><PC>01234</PC><ROOM> </ROOM>',
  );
  assert.equal([found, codes], [[{ A3: 'Schärding am Inn', RD: 'A & <B>', HNO: '1E5', PC: '01234' }], []]);
  assert.equal(civic('<FLR/>', 'xml:lang="de"').civic, []);
});

test('what senders get wrong is mended or dropped, each with its warning', () => {
  for (const [inside, address, code] of [
    ['<HNO>1</HNO><RD>Ring</RD>', { RD: 'Ring', HNO: '1' }, 'civic-order'],
    ['<country>at</country>', { country: 'AT' }, 'invalid-country'],
    ['<country>AUS</country><A1>N</A1>', { A1: 'N' }, 'invalid-country'],
    ['<FLR>1</FLR><FLR>2</FLR>', { FLR: '1' }, 'duplicate-civic-element'],
    ['<flr>1</flr>', { FLR: '1' }, 'civic-element-spelling'],
    ['<FLR xmlns="">1</FLR>', { FLR: '1' }, 'civic-element-spelling'],
    ['<MP>7</MP>', { extensions: [registered('MP', '7')] }, 'civic-element-spelling'],
    [
      '<A1>N</A1><ZIP>1</ZIP>',
      { A1: 'N', extensions: [{ namespace: 'urn:geopresence:civic:unregistered', name: 'ZIP', value: '1' }] },
      'unknown-civic-element',
    ],
    [`<A1>N</A1><x:box><geopriv xmlns="${GEOPRIV}"/></x:box>`, { A1: 'N' }, 'unknown-civic-element'],
    ['<A1 xml:lang="de_AT">N</A1>', { A1: 'N', elementLang: { A1: 'de-AT' } }, 'invalid-language'],
    ['<A6>Ring</A6><HNO>1</HNO>', { A6: 'Ring', HNO: '1' }, 'street-in-a6'],
  ]) {
    const { civic: found, codes } = civic(inside);
    assert.equal([found, codes], [[address], [code]], inside);
  }
});

test('languages are inherited, overridden and kept apart', () => {
  const xml = `<ca:civicAddress><ca:A1 xml:lang="de">W</ca:A1><ca:A3 xml:lang="en">Vienna</ca:A3></ca:civicAddress>`;
  assert.equal(read(xml, 'de').civic, [{ lang: 'de', A1: 'W', A3: 'Vienna', elementLang: { A3: 'en' } }]);
  assert.equal(read(xml + xml).codes, ['duplicate-civic-language']);
});

test('extensions are kept without being understood', () => {
  const { info, codes } = civic(
    '<x:gate xml:lang="en">B 4</x:gate><x:lift/><x:door side="l"><x:code>7</x:code></x:door>',
  );
  const [gate, lift, door] = info.civic[0].extensions;
  assert.equal(gate, { namespace: 'urn:example:x', name: 'gate', value: 'B 4', lang: 'en' });
  assert.equal([lift.name, door.element.children[0].children, codes], ['lift', ['7'], []]);
  assert.match(write(info), /:door side="l">\s*<\w+:code>7</);
});

test('civicLoc has its street in A6, both ways', () => {
  const { civic: found, codes } = read('<cl:civicAddress><cl:A6>Ring</cl:A6><cl:HNO>1</cl:HNO></cl:civicAddress>');
  assert.equal([found, codes], [[{ RD: 'Ring', HNO: '1' }], ['legacy-civic']]);

  const address = { country: 'JP', A6: '4', RD: 'Chuo', STS: 'Dori', POD: 'N', ROOM: '12' };
  const { result, warnings } = collect((warn) => writeCivic(address, { legacy: true, warn }));
  assert.equal(
    result.children.map(
      ({ namespace, name, children }) => `${namespace === CIVIC_LOC ? '' : 'ca:'}${name}=${children}`,
    ),
    ['country=JP', 'A6=Chuo', 'POD=N', 'STS=Dori', 'ca:A6=4', 'ca:ROOM=12'],
  );
  assert.match(warnings[0].message, 'A6, ROOM');
  assert.equal(throughXml({ civic: [address] }, { legacy: true }).civic, [address]);
});

test('the writer refuses what cannot be valid', async () => {
  for (const [address, code] of [
    [{ country: 'Austria' }, 'invalid-country'],
    [{ street: 'Ring' }, 'unknown-civic-element'],
    [{ PN: '1' }, 'unknown-civic-element'],
    [{ HNO: 1 }, 'invalid-civic-value'],
    [{ NAM: 'a\0' }, 'invalid-civic-value'],
    [null, 'invalid-civic-value'],
    [{ lang: 'de AT' }, 'invalid-language'],
    [{ A1: 'W', elementLang: { A1: '?' } }, 'invalid-language'],
    [{ extensions: [{ namespace: '', name: 'a', value: '1' }] }, 'invalid-civic-extension'],
    [{ extensions: [{ namespace: CIVIC_ADDR, name: 'A1', value: '1' }] }, 'invalid-civic-extension'],
    [{ extensions: [{ namespace: 'urn:example:x', name: 'a b', value: '1' }] }, 'invalid-civic-extension'],
  ]) {
    await assertRefused(() => writeCivic(address), code);
  }
});

test('any address goes to XML and back unchanged', () => {
  forAll(addresses, (address) => assert.equal(throughXml({ civic: [address] }).civic, [address]));
});

needing(
  test,
  'shared',
  'xmllint',
)('every address is written valid', () => {
  const all = { civic: fc.sample(addresses, { seed: 1, numRuns: 100 }) };
  assertValid(write(all));
  assertValid(write(all, { legacy: true }));
});

test('addressFrom takes flat fields in any case', async () => {
  const address = addressFrom({ Country: 'us', rd: ' I5 ', mp: '248', FLR: '', Lang: 'en' });
  assert.equal(address, { country: 'US', RD: 'I5', lang: 'en', extensions: [registered('MP', '248')] });
  const { message } = await assertRefused(() => addressFrom({ zip: '1' }), 'unknown-civic-element');
  assert.match(message, /"zip".*PC/);
});

const VIENNA = [
  { lang: 'de', country: 'AT', A3: 'Wien', RD: 'Ring', extensions: [registered('PN', 'sieben')] },
  { lang: 'en-GB', country: 'AT', A3: 'Vienna', extensions: [registered('PN', 'seven')] },
  { lang: 'fr', A3: 'Vienne' },
];

test('merging takes each element from the best language that has it', () => {
  assert.equal(selectLanguage(VIENNA, 'fr, en;q=0.8'), {
    lang: 'fr',
    country: 'AT',
    A3: 'Vienne',
    RD: 'Ring',
    elementLang: { RD: 'de' },
    extensions: [{ ...registered('PN', 'seven'), lang: 'en-GB' }],
  });
  assert.is(selectLanguage([], 'en'), undefined);
});

test('Accept-Language weights, prefixes, wildcards and refusals', () => {
  for (const [header, city] of [
    [undefined, 'Wien'],
    ['ja', 'Wien'],
    ['EN', 'Vienna'],
    ['en-US, fr;q=0.9', 'Vienna'],
    ['fr, en', 'Vienne'],
    ['de;q=0.2, fr ; q=0.3', 'Vienne'],
    ['*, de;q=0.5', 'Vienna'],
    ['de;q=0', 'Vienna'],
    ['en, en-GB;q=0, fr;q=0.1', 'Vienne'],
    [';;,q=,', 'Wien'],
  ]) {
    assert.is(selectLanguage(VIENNA, header).A3, city, header);
  }
});

test.run();
