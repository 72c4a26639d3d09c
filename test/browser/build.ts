import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from '../support/needs.js';
import { scratch, start } from '../support/processes.js';

// npm's test scripts build first, and there 'geopresence' is the build. In a test file run by hand it is the source.
const IS_BUILT = ['test', 'test:release'].includes(process.env.npm_lifecycle_event);
const SOURCES = { geopresence: [join(ROOT, 'src/index.ts')], 'geopresence/*': [join(ROOT, 'src/*/index.ts')] };
const TSCONFIG = { compilerOptions: { paths: SOURCES } };

export async function buildForBrowsers() {
  if (!IS_BUILT) await import('../../.tools/build-browser.mjs');
}

/** A consumer's bundle of this code, as esbuild makes it with no settings of note. */
export async function bundle(contents, resolveDir = ROOT) {
  await buildForBrowsers();
  const { outputFiles, metafile, warnings } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    minify: true,
    platform: 'browser',
    write: false,
    metafile: true,
    ...(!IS_BUILT && { tsconfigRaw: TSCONFIG }),
  });
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
  return { code: outputFiles[0].text, inputs, warnings };
}

export function startExample(name, env) {
  const file = join(ROOT, 'docs/examples', name);
  if (IS_BUILT) return start(process.execPath, [file], { env });
  const tsconfig = join(scratch(), 'tsconfig.json');
  writeFileSync(tsconfig, JSON.stringify(TSCONFIG));
  return start(process.execPath, ['--import', 'tsx', file], { env: { ...env, TSX_TSCONFIG_PATH: tsconfig } });
}
