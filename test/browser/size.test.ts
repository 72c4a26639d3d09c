import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { bundle } from './build.js';

const AGENT = `
  import * as agent from 'geopresence';
  import { createPresence, readPresence, writePresence } from 'geopresence/pidf';
  globalThis.used = [agent, createPresence, readPresence, writePresence];`;
const SEALING = `${AGENT}
  import { createSealer, createUnsealer, readCertificates, readIdentity } from 'geopresence/smime';
  globalThis.used.push(createSealer, createUnsealer, readCertificates, readIdentity);`;

async function withinBudget(name, source, kilobytes) {
  const { code, inputs, warnings } = await bundle(source);
  const size = gzipSync(code).length / 1000;
  console.log(`${name}: ${size.toFixed(1)} KB gzipped, of ${kilobytes}`);
  assert.equal(warnings, []);
  assert.ok(size <= kilobytes, `${name} is ${size} KB gzipped, over its budget of ${kilobytes}`);
  return inputs.filter((input) => /node-forge|\/smime\//.test(input));
}

test('all of the agent with PIDF-LO is at most 95 KB gzipped, and holds no S/MIME', async () => {
  assert.equal(await withinBudget('agent with PIDF-LO', AGENT, 95), []);
});

test('with S/MIME it is at most 140 KB', async () => {
  assert.ok((await withinBudget('with S/MIME', SEALING, 140)).length > 0);
});

test('every subpath for browsers bundles with no polyfill', async () => {
  const subpaths = ['location', 'pidf', 'privacy', 'smime', 'emergency'];
  const { warnings } = await bundle(subpaths.map((name) => `export * as ${name} from 'geopresence/${name}';`).join(''));
  assert.equal(warnings, []);
});

test.run();
