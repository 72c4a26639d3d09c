// Writes docs/api/ from the build: what each subpath exports, and each command's flags. With --check it only compares.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const scratch = mkdtempSync(join(tmpdir(), 'geopresence-api-'));
const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
  .filter(([, target]) => target.types)
  .map(([subpath, { types }]) => ({ name: subpath.slice(2) || 'index', types: resolve(types.default) }));

const configOf = ({ name, types }) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: types,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions: { module: 'nodenext', types: ['node'], skipLibCheck: true } } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: scratch,
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
    },
  });

const reports = new Map();
const compilerState = CompilerState.create(configOf(entries[0]), {
  additionalEntryPoints: entries.map(({ types }) => types),
});
for (const entry of entries) {
  Extractor.invoke(configOf(entry), {
    localBuild: true,
    compilerState,
    messageCallback: (message) => (message.handled = true),
  });
  const [, declarations] = /```ts\n([^]*)```/.exec(readFileSync(join(scratch, `${entry.name}.api.md`), 'utf8'));
  reports.set(`${entry.name}.txt`, `${declarations.replace(/^ *\/\/.*\n/gm, '').trim()}\n`);
}
rmSync(scratch, { recursive: true });

const help = (...words) =>
  execFileSync(process.execPath, ['dist/cli/main.js', ...words, '--help'], { encoding: 'utf8' });
const commands = [...help().matchAll(/^ {2}(?!help|geopresence)([a-z]+) /gm)].map(([, name]) => name);
const flagsOf = (name) =>
  help(name)
    .match(/^Usage: .*|^ {2}-\S+(?: \S+)*(?= {2})/gm)
    .join('\n');
reports.set('commands.txt', `${commands.map(flagsOf).join('\n\n')}\n`);

mkdirSync('docs/api', { recursive: true });
for (const [name, text] of reports) {
  const path = join('docs/api', name);
  if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
  if (process.argv.includes('--check')) {
    console.error(
      `${path} is not the API that was built. If no released program breaks, run "npm run api" and commit it.`,
    );
    process.exitCode = 1;
  } else {
    writeFileSync(path, text);
  }
}
