// Builds dist/: the library with its types, its CommonJS copy, the command, and what browsers load.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { sourceStamp, STAMP_FILE } from './stamp.mjs';

const manifest = createRequire(import.meta.url).resolve('typescript/package.json');
const tsc = join(dirname(manifest), JSON.parse(readFileSync(manifest, 'utf8')).bin.tsc);

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [tsc], { stdio: 'inherit' });
for (const folder of ['dist/cli', 'dist/console']) rmSync(folder, { recursive: true, force: true });

// Every run loads these two, and `require` gets fast-xml-parser as one file where `import` reads forty.
const REQUIRED = {
  'fast-xml-parser': 'XMLParser',
  commander: 'Command, CommanderError, InvalidArgumentError, Option',
};
const required = {
  name: 'required',
  setup(plugin) {
    plugin.onResolve({ filter: /^(?:fast-xml-parser|commander)$/ }, ({ path }) => ({ path, namespace: 'required' }));
    plugin.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `import { createRequire } from 'node:module';
        export const { ${REQUIRED[path]} } = createRequire(import.meta.url)('${path}');`,
    }));
  },
};

// Node takes about a millisecond for each module file, so the command is bundled, with a chunk for each lazy import.
await build({
  entryPoints: ['src/cli/main.ts'],
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  plugins: [required],
  logLevel: 'warning',
});
chmodSync('dist/cli/main.js', 0o755);
await import('./build-commonjs.mjs');
await import('./build-browser.mjs');
writeFileSync(STAMP_FILE, sourceStamp());
