import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, point } from '../../src/location/constructors.js';
import { boundaryRouter, htmlReport, junitReport, runCases } from '../../src/routing/index.js';
import { parseXml } from '../../src/xml/parse.js';
import { attribute, childElements } from '../../src/xml/tree.js';
import { findProgram, needing } from '../support/needs.js';
import { scratch } from '../support/processes.js';
import { box, feature, indexOf } from './fixtures.js';

const MARKUP = '</title></script><img src="x" onerror="document.title=1">&amp; ]]>';
const index = indexOf(
  feature('a', [[box(10, 40, 11, 41)]], { name: MARKUP }),
  feature('town', [[box(10.4, 40.4, 10.6, 40.6)]]),
  feature('fiji', [[box(179, -18, 180, -17)]]),
  feature('fire', [[box(10, 40, 11, 41)]], { service: 'urn:service:sos.fire' }),
  feature('desk', null, { civic: { country: 'AT', A3: 'Wien' } }),
);
const routingCase = (place, expected, name = 'case') => ({
  name,
  ['type' in place ? 'shape' : 'address']: place,
  service: 'urn:service:sos',
  expect: `sip:${expected}@example.com`,
});
const run = (...cases) => runCases(cases, boundaryRouter(index));

test('the distance to the expected boundary is measured on the globe', async () => {
  const { results } = await run(routingCase(point(41.01, 10.5), 'a'), routingCase(point(-17.5, -179.99), 'fiji'));
  // A hundredth of a degree of latitude at 41°, and of longitude at 17.5°.
  assert.equal(
    results.map(({ distance }) => Math.round(distance)),
    [1111, 1062],
  );
});

const EXPLANATIONS = [
  [point(10.5, 40.5), 'town', /lat and lon swapped/],
  [point(40.5, -10.5), 'town', /sign of lon/],
  [point(40.5, 10.5), 'a', /went to town\. It also lies in .* smallest/],
  [circle(40.5, 10.5, 30_000), 'town', /Its centre also lies in town, but the one that covers most wins/],
  [point(40.5, 10.5), 'nobody', /No boundary has the expected URI/],
  [point(40.5, 10.5), 'fire', /fire serves urn:service:sos.fire, not urn:service:sos\./],
  [point(40.5, 10.5), 'desk', /desk has no polygon/],
  [{ country: 'AT', A3: 'Graz' }, 'desk', /desk needs A3 Wien \(the case has Graz\)/],
  [{ country: 'AT', A3: 'Wien' }, 'town', /town has no civic property/],
];
test('a failure names its likely cause', async () => {
  const { results, passed } = await run(...EXPLANATIONS.map(([place, expected]) => routingCase(place, expected)));
  assert.is(passed, 0);
  results.forEach(({ explanation }, i) => assert.match(explanation, EXPLANATIONS[i][2]));
});

test('JUnit XML counts the failures and keeps text as text', async () => {
  const report = await run(routingCase(point(40.1, 10.1), 'a', `${MARKUP}\0`), { name: 'b', problem: MARKUP });
  const [suite] = childElements(parseXml(junitReport(report, { title: MARKUP })));
  const [good, bad] = childElements(suite);
  assert.equal(
    ['name', 'tests', 'failures'].map((name) => attribute(suite, name)),
    [MARKUP, '2', '1'],
  );
  assert.equal([attribute(good, 'name'), good.children], [`${MARKUP}\uFFFD`, []]);
  assert.is(attribute(childElements(bad)[0], 'message'), MARKUP);
});

test('addresses alone give a page with no map', async () => {
  const page = htmlReport(await run(routingCase({ country: 'AT', A3: 'Wien' }, 'desk')));
  assert.match(page, '<h1>1 case passed</h1>');
  assert.not.match(page, '<svg');
});

needing(test, 'chromium')('the page makes no request, keeps text as text, and can be searched and zoomed', async () => {
  const many = Array.from({ length: 250 }, (_, i) => routingCase(circle(40.1, 10.1 + i / 400, 50), 'a', `good ${i}`));
  const report = await run(...many, routingCase(point(40.8, 10.8), 'town', MARKUP));
  const path = join(scratch(), 'report.html');
  writeFileSync(path, htmlReport(report, { title: MARKUP, boundaries: index.boundaries }));
  const args = ['--disable-background-networking', '--disable-component-update'];
  const browser = await chromium.launch({ executablePath: findProgram('chromium'), args });
  try {
    const page = await browser.newPage();
    const events = [];
    page.on('request', (request) => events.push(request.url()));
    page.on('console', (message) => events.push(message.text())).on('pageerror', (error) => events.push(error.message));
    await page.goto(pathToFileURL(path).href);
    assert.is(await page.title(), `1 of 251 cases failed: ${MARKUP}`);
    assert.equal([await page.locator('img').count(), await page.locator('#areas path').count()], [0, 4]);
    assert.equal([await page.textContent('li b'), await page.locator('li:visible').count()], [MARKUP, 200]);

    const whole = await page.getAttribute('#map', 'viewBox');
    await page.click('li.fail');
    assert.is.not(await page.getAttribute('#map', 'viewBox'), whole);
    assert.match(await page.getAttribute('#wanted', 'd'), /^M/);
    await page.fill('#search', 'GOOD 249');
    assert.equal(await page.locator('li:visible b').allTextContents(), ['good 249']);
    assert.equal(events, [pathToFileURL(path).href]);
  } finally {
    await browser.close();
  }
});

test.run();
