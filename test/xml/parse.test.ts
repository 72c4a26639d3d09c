import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseXml } from '../../src/xml/parse.js';
import { XMLNS_NAMESPACE } from '../../src/xml/syntax.js';
import { attribute, childElements, element, langOf, rawTextOf } from '../../src/xml/tree.js';
import { assertRefused } from '../support/refusals.js';

test('resolves namespaces, which end with the element that declares them', () => {
  const root = parseXml(
    '<a xmlns="urn:a" xmlns:p="urn:p"><p:b xmlns:p="urn:q" p:x="1" y="2"/><p:c/><d xmlns=""/><e/></a>',
  );
  const children = childElements(root);
  assert.equal(
    children.map(({ namespace }) => namespace),
    ['urn:q', 'urn:p', '', 'urn:a'],
  );
  assert.is(attribute(children[0], 'x', 'urn:q'), '1');
  assert.is(attribute(children[0], 'y'), '2');
});

test('joins text across references, CDATA, comments and instructions', () => {
  const root = parseXml(
    "<a xml:lang='fr'>caf&#233; &amp;lt;<![CDATA[&amp;<]]><!-- x --><?pi it's?>&#x1F600;\r\n01234</a>",
  );
  assert.equal(root.children, ['café &lt;&amp;<😀\n01234']);
  assert.is(langOf(root), 'fr');
});

test('drops indentation and keeps other white space', () => {
  assert.equal(parseXml('<a>\n  <b/>\n  <b/>\n</a>').children, [element('', 'b'), element('', 'b')]);
  assert.is(parseXml('<a><b/> <b/></a>').children[1], ' ');
  assert.is(rawTextOf(parseXml('<a>\n </a>')), '\n ');
  assert.is(rawTextOf(parseXml('<a>x<!-- -->\n<!-- -->y</a>')), 'x\ny');
});

test('normalises white space in an attribute, unless it is a reference', () => {
  assert.is(attribute(parseXml('<a b="x\ty\nz&#10;>"/>'), 'b'), 'x y z\n>');
});

test("takes JavaScript's own property names, and letters that it counts as space, for ordinary ones", () => {
  for (const name of [...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'a\u1680b', '\uFEFFa']) {
    const root = parseXml(`<${name} ${name}="${name}"><${name}/>${name}<![CDATA[ ${name}]]></${name}>`);
    const attributes = [{ namespace: '', name, value: name }];
    assert.equal(root, { namespace: '', name, attributes, children: [element('', name), `${name} ${name}`] });
  }
});

test('reads quotes, ">" and "/" in an attribute as text, and converts no value', () => {
  const root = parseXml(`<a b='">' c = "'/>" d=" 0x1 " e="/"\t>true</a>`);
  assert.equal(root, element('', 'a', { b: '">', c: "'/>", d: ' 0x1 ', e: '/' }, ['true']));
});

test('carries nothing over from a document that it refused', async () => {
  await assertRefused(() => parseXml('<p:a><b c="1"/></p:a>'), 'malformed-xml');
  assert.equal(parseXml('<d/>'), element('', 'd'));
});

test('keeps declarations when asked', () => {
  assert.is(attribute(parseXml('<a xmlns:p="urn:p"/>', { keepDeclarations: true }), 'p', XMLNS_NAMESPACE), 'urn:p');
});

test('forgives space before the declaration and inside a namespace, with warnings', () => {
  const warnings = [];
  assert.is(parseXml('\n<?xml version="1.0"?><a xmlns=" urn:a:\n  b"/>', { warnings }).namespace, 'urn:a:b');
  assert.equal(
    warnings.map(({ code }) => code),
    ['space-before-declaration', 'namespace-space'],
  );
});

for (const [xml, cause] of [
  ['', /line 1.*no element/],
  ['<a>\n<b>text', /line 2.*ends inside <b>/],
  ['<a>\n<b c="', /line 2.*cut short/],
  ['<a>\n\n</b>', /line 3.*<\/b> stands where <\/a> should/],
  ['<a>\nAT&T</a>', /line 2, column 3.*&amp;/],
  ['<a>&nbsp;</a>', /reference/],
  ['<a>&#0;</a>', /reference/],
  ['<a>1 < 2</a>', /&lt;/],
  ['<a b=1/>', /name="value"/],
  ['<a b="1" b="2"/>', /twice/],
  ['<a xmlns:p="u:x" xmlns:q="u:x" p:b="1" q:b="2"/>', /twice/],
  [`<a ${'bcdefghijklmnopqrb'.replace(/./g, '$&="" ')}/>`, /twice/],
  ['<p:a/>', /xmlns:p/],
  ['<a><b/>\n <p:c/></a>', /line 2, column 2.*xmlns:p/],
  ['<a>\n<p:b>\n</a>', /line 2.*xmlns:p/],
  ['<a&#98;/>', /not a valid name/],
  ['<a b\u00A0c="1"/>', /not a valid name/],
  ['<a/><a/>', /second root/],
  ['<a/>junk', /outside the root/],
  ['<a>\x01</a>', /U\+0001/],
  ['<a><!-- a -- b --></a>', /comment/],
]) {
  test(`refuses ${JSON.stringify(xml)}, with line and cause`, async () => {
    assert.match((await assertRefused(() => parseXml(xml), 'malformed-xml')).message, cause);
  });
}

test('refuses a DOCTYPE', async () => {
  const xml = '<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>';
  assert.match((await assertRefused(() => parseXml(xml), 'xml-doctype')).message, 'line 2');
});

test('has limits of size and depth that can be moved', async () => {
  const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth);
  assert.is(parseXml(nested(64)).name, 'a');
  await assertRefused(() => parseXml(nested(65)), 'xml-too-deep');
  assert.is(parseXml(nested(200), { limits: { maxDepth: 200 } }).name, 'a');
  const large = `<a>${'x'.repeat(1 << 20)}</a>`;
  await assertRefused(() => parseXml(large), 'xml-too-large');
  assert.is(rawTextOf(parseXml(large, { limits: { maxBytes: 2 << 20 } })).length, 1 << 20);
});

const SAMPLE = `<?xml version="1.0" encoding="UTF-8"?>
<!-- a comment --><?style href="a"?>
<p:root xmlns:p="urn:p" xmlns='urn:d' p:id="1" name='a &amp; "b"'>
  <item xml:lang="en">caf&#233; &lt;&#x41;&gt;</item>
  <p:empty a="1" b="2"/><![CDATA[ <raw> & ]]>
  <été xmlns:q="urn:q"><q:deep q:n="2">text</q:deep ></été>
</p:root>
`;
// prettier-ignore
const PIECES = ['', '<', '>', '/', '&', ';', '"', "'", '=', ' ', '\n', '\r', '\t', ':', '-', '--', '?', '!', ']]>', '<!--', '-->',
  '<?', '?>', '<![CDATA[', '&#', '&#xD800;', 'x', '1', '.', 'é', '×', '\0', '\uFFFE', '<a>', '</a>', '<a/>', ' a="1"', 'xmlns', 'xml'];
const edit = fc.tuple(fc.nat(SAMPLE.length), fc.constantFrom(0, 0, 1, 1, 2, 9), fc.constantFrom(...PIECES));

/** What saxes reads, with the white space of text removed, or undefined if it refuses. */
function oracle(xml) {
  const events = [];
  let depth = 0;
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', ({ uri, local, attributes }) => {
    const own = Object.values(attributes).filter((each) => each.uri !== XMLNS_NAMESPACE);
    events.push(`<${uri} ${local} ${own.map((each) => `${each.uri} ${each.local}=${each.value}`).join()}>`);
    depth++;
  });
  parser.on('closetag', () => events.push('</>') && depth--);
  for (const kind of ['text', 'cdata']) parser.on(kind, (text) => depth > 0 && events.push(text.replace(/\s/g, '')));
  try {
    parser.write(xml).close();
  } catch {
    return undefined;
  }
  return events.join('');
}

const eventsOf = (node) =>
  typeof node === 'string'
    ? node.replace(/\s/g, '')
    : `<${node.namespace} ${node.name} ${node.attributes.map((each) => `${each.namespace} ${each.name}=${each.value}`).join()}>${node.children.map(eventsOf).join('')}</>`;

test('agrees with saxes on mutated documents, in verdict and in content', () => {
  const verdicts = { accepted: 0, refused: 0 };
  const agrees = (edits) => {
    const xml = edits.reduce((text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut), SAMPLE);
    const warnings = [];
    let ours;
    try {
      ours = eventsOf(parseXml(xml, { warnings }));
    } catch (error) {
      assert.is(error.code, 'malformed-xml');
      // saxes lets two things pass that the specifications forbid: <p:1a>, and <?a?b?>.
      if (/"[^":]+:[\d.-][^":]*" is not a valid name/.test(error.message) || /<\?\w+\?[^>]/.test(xml)) return;
    }
    if (ours && warnings.length > 0) return;
    verdicts[ours ? 'accepted' : 'refused']++;
    assert.is(ours, oracle(xml), xml);
  };
  fc.assert(fc.property(fc.array(edit, { minLength: 1, maxLength: 2 }), agrees), { seed: 4119, numRuns: 8000 });
  assert.ok(verdicts.accepted > 500 && verdicts.refused > 500);
});

test.run();
