// Builds dist/cjs/, for what cannot `require` an ES module: Jest, and TypeScript's node16. Node itself and bundlers take
// the ES modules either way (the conditions `module-sync` and `module`), so an application has one copy of each class.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { build } from 'esbuild';
import { inRoot, licences, ROOT } from './build-licences.mjs';

const { exports, dependencies } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
const entries = Object.values(exports).flatMap((target) => target.default?.replace('./dist/', '') ?? []);
// These are ES modules only, bar ws, which jsdom would replace with its stub for browsers.
const BUNDLED = ['sip.js', '@noble/hashes', 'flatbush', 'robust-predicates', 'ws'];

const declarations = readdirSync(inRoot('dist'), { recursive: true }).filter((name) => name.endsWith('.d.ts'));
for (const name of declarations) {
  // CommonJS may import the types of an ES module only if it says that it means to.
  const text = readFileSync(inRoot('dist', name), 'utf8').replace(
    /^(import type .* from 'sip\.js');/gm,
    "$1 with { 'resolution-mode': 'import' };",
  );
  mkdirSync(inRoot('dist/cjs', dirname(name)), { recursive: true });
  writeFileSync(inRoot('dist/cjs', name), text);
}
writeFileSync(inRoot('dist/cjs/package.json'), '{ "type": "commonjs" }\n');

// One file, so that the subpaths share their classes. Each runs only when it is first required.
const loaders = entries.map((entry) => `exports['${entry}'] = () => require('./dist/${entry}');`);
const { metafile } = await build({
  absWorkingDir: ROOT,
  stdin: { contents: loaders.join('\n'), resolveDir: ROOT },
  outfile: 'dist/cjs/library.js',
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  external: [...Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)), 'bufferutil', 'utf-8-validate'],
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__filename' },
  // jsdom hides these globals.
  banner: {
    js: `'use strict';
const { TextDecoder, TextEncoder } = require('node:util');
const { setImmediate, clearImmediate } = require('node:timers');`,
  },
  metafile: true,
  logLevel: 'warning',
});
writeFileSync(inRoot('dist/cjs/licenses.txt'), licences(Object.keys(metafile.inputs)));

for (const entry of entries) {
  const library = posix.relative(dirname(entry), 'library.js');
  writeFileSync(inRoot('dist/cjs', entry), `module.exports = require('./${library}')['${entry}']();\n`);
}
