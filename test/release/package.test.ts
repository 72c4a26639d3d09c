// What a stranger gets from the tarball, and from a git URL.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { needing, ROOT } from '../support/needs.js';
import { scratch, start } from '../support/processes.js';
import { blocks, PAGES } from '../support/manual.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const SUBPATHS = Object.keys(manifest.exports).flatMap((key) =>
  key.endsWith('.json') ? [] : `geopresence${key.slice(1)}`,
);

async function run(cwd, program, ...args) {
  const { status, stdout, stderr } = await start(program, args, { cwd }).done;
  assert.is(status, 0, `${program} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

async function installAndUse(source) {
  const folder = scratch();
  writeFileSync(join(folder, 'package.json'), '{ "type": "module", "private": true }');
  const types = `@types/node@${manifest.devDependencies['@types/node']}`;
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source, types);

  assert.match(await run(folder, 'npx', '--no', 'geopresence', 'demo'), 'signer verified');

  const server = start(join(folder, 'node_modules/.bin/geopresence'), ['serve', '--port', '0'], { cwd: folder });
  const [, authority] = await server.printed(/listening on ws:(\S+)/);
  const page = await (await fetch(`http:${authority}/`)).text();
  const assets = Array.from(
    page.matchAll(/(?:src|href)="([^"#:]+)"/g),
    ([, path]) => new URL(path, `http:${authority}/`),
  );
  assert.ok(assets.length >= 2);
  for (const asset of assets) assert.is((await fetch(asset)).status, 200, asset.href);
  await server.stop();

  const imports = SUBPATHS.map(
    (name, i) => `import * as m${i} from '${name}';\nconsole.log(Object.keys(m${i}).length);\n`,
  );
  writeFileSync(join(folder, 'imports.js'), imports.join(''));
  assert.match(await run(folder, process.execPath, 'imports.js'), new RegExp(`^([1-9]\\d*\\n){${SUBPATHS.length}}$`));

  writeFileSync(join(folder, 'imports.ts'), imports.join(''));
  for (const name of PAGES) {
    blocks(name, 'ts').forEach((code, i) =>
      writeFileSync(join(folder, `${name.replace(/\W/g, '-')}-${i + 1}.ts`), code),
    );
  }
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    target: 'es2022',
    types: ['node'],
    skipLibCheck: false,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.ts'] }));
  await run(folder, join(ROOT, 'node_modules/.bin/tsc'));
  return join(folder, 'node_modules/geopresence');
}

test("the tarball works, the manual's samples compile against it, and it holds no test or key", async () => {
  const folder = scratch();
  await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder);
  const installed = await installAndUse(join(folder, readdirSync(folder)[0]));
  const files = readdirSync(installed, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  assert.equal(
    readdirSync(installed)
      .filter((name) => name !== 'node_modules')
      .sort(),
    ['LICENSE', 'README.md', 'dist', 'package.json'],
  );
  for (const { name, parentPath } of files) {
    assert.not.match(name, /\.test\.|\.(?:key|pem|p12)$/);
    assert.not.match(readFileSync(join(parentPath, name), 'latin1'), /PRIVATE KEY-----\s+[\w+/]{20}/);
  }
});

needing(test, 'git')('a git URL works too', async () => {
  await installAndUse(`git+${pathToFileURL(ROOT).href}`);
});

test.run();
