// Builds what browsers load: dist/browser/ for pages with no bundler, and dist/console/. It needs no other build step.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { inRoot, licences, ROOT } from './build-licences.mjs';

/** Leaves an unchanged file alone, since a running server may be reading it. */
function replaceFolder(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [path, contents] of files) {
    if (!existsSync(path) || !readFileSync(path).equals(Buffer.from(contents))) writeFileSync(path, contents);
  }
  for (const name of readdirSync(folder)) {
    if (!files.has(join(folder, name))) rmSync(join(folder, name), { recursive: true, force: true });
  }
}

/** `copies` gives the source of each file that goes in as it is. */
async function bundle(outdir, entryPoints, copies = {}) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    outdir,
    bundle: true,
    minify: true,
    splitting: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    // Leaflet's style sheet names images for controls that the console does not have.
    loader: { '.png': 'empty' },
    metafile: true,
    write: false,
    logLevel: 'warning',
  });
  const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
  const files = new Map(outputFiles.map(({ path, contents }) => [path, contents]));
  for (const [name, source] of Object.entries(copies)) files.set(inRoot(outdir, name), readFileSync(inRoot(source)));
  files.set(inRoot(outdir, 'licenses.txt'), licences([...bundled, ...Object.values(copies)]));
  replaceFolder(inRoot(outdir), files);
}

// The modules share their chunks, so a page has one copy of each class, and loads S/MIME only if it imports it.
await bundle('dist/browser', {
  geopresence: 'src/index.ts',
  location: 'src/location/index.ts',
  pidf: 'src/pidf/index.ts',
  privacy: 'src/privacy/index.ts',
  smime: 'src/smime/index.ts',
  emergency: 'src/emergency/index.ts',
});

await bundle(
  'dist/console',
  { main: 'src/console/main.ts', console: 'src/console/styles/console.css' },
  {
    'index.html': 'src/console/index.html',
    'icon.svg': 'src/console/icon.svg',
    'world.json': createRequire(import.meta.url).resolve('world-atlas/countries-50m.json'),
  },
);
