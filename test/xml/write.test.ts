import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseXml } from '../../src/xml/parse.js';
import { element } from '../../src/xml/tree.js';
import { writeXml } from '../../src/xml/write.js';
import { assertRefused } from '../support/refusals.js';

test('declares on the root what is used, with the prefixes asked for', () => {
  const root = element('urn:a', 'a', { 'xml:lang': 'en', no: undefined }, [
    element('urn:b', 'b', {}, ['x']),
    element('urn:c', 'c'),
  ]);
  assert.is(
    writeXml(root, { prefixes: { 'urn:b': 'p', 'urn:c': 'p', 'urn:d': 'd', 'urn:e': 'e' }, declare: ['urn:d'] }),
    `<?xml version="1.0" encoding="UTF-8"?>
<a xmlns="urn:a" xmlns:d="urn:d" xmlns:p="urn:b" xmlns:ns3="urn:c" xml:lang="en">
  <p:b>x</p:b>
  <ns3:c/>
</a>
`,
  );
});

test('replaces characters that XML cannot hold', () => {
  assert.equal(parseXml(writeXml(element('', 'a', {}, ['a\0b\ud800😀']))).children, ['a\uFFFDb\uFFFD😀']);
});

test('refuses a name that would be markup', async () => {
  await assertRefused(() => writeXml(element('', 'a><b')), 'invalid-xml-name');
  await assertRefused(() => writeXml(element('', 'a', { xmlns: 'urn:x' })), 'invalid-xml-name');
});

test('any tree survives writing and reading', () => {
  const namespace = fc.constantFrom('', 'urn:a', 'urn:b', 'urn:c?x=1&y="2"');
  const name = fc.constantFrom('a', 'b-1', 'é', 'constructor');
  const text = fc.string({ unit: fc.constantFrom(...'a <>&"\'\t\r\n]é'.split(''), '😀') });
  const attributes = fc.uniqueArray(fc.record({ namespace, name, value: text }), {
    maxLength: 3,
    selector: (each) => each.namespace + each.name,
  });
  const words = text.map((each) => `${each}.`);
  const tree = fc.memo((depth) => {
    const nested = depth > 1 ? [fc.array(tree(), { maxLength: 3 }), fc.tuple(words, tree(), words)] : [];
    return fc.record({ namespace, name, attributes, children: fc.oneof(fc.array(words, { maxLength: 1 }), ...nested) });
  });
  const survives = (root) => assert.equal(parseXml(writeXml(root)), JSON.parse(JSON.stringify(root)));
  fc.assert(fc.property(tree(4), survives), { seed: 3863, numRuns: 300 });
});

test.run();
