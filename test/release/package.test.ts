// What a stranger gets from the tarball, and from a git URL.
import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startServer } from '../../src/server/index.js';
import { BROWSERS } from '../browser/browsers.js';
import { closeChromium } from '../browser/chromium.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { blocks, PAGES } from '../support/manual.js';
import { needing, ROOT } from '../support/needs.js';
import { createPki } from '../support/pki.js';
import { freePort, listening, scratch, start, until } from '../support/processes.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const SUBPATHS = Object.keys(manifest.exports).flatMap((key) =>
  key.endsWith('.json') ? [] : `geopresence${key.slice(1)}`,
);

async function run(cwd, program, ...args) {
  const { status, stdout, stderr } = await start(program, args, { cwd }).done;
  assert.is(status, 0, `${program} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

const TOOLS = ['vite@8', 'vitest@4', 'jest@30', 'jest-environment-jsdom@30'];
const TSC = join(ROOT, 'node_modules/.bin/tsc');

async function install(...packages) {
  const folder = scratch();
  writeFileSync(join(folder, 'package.json'), '{ "type": "module", "private": true }');
  const types = `@types/node@${manifest.devDependencies['@types/node']}`;
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages, types);
  return folder;
}

async function installTarball() {
  const folder = scratch();
  await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder);
  return install(join(folder, readdirSync(folder)[0]), ...TOOLS);
}

let installing;
/** One install serves every test of the tarball. */
const withTarball = () => (installing ??= installTarball());

/** An empty CommonJS project inside the install. */
async function project(name) {
  const folder = join(await withTarball(), name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  return folder;
}

async function use(folder) {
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
  await run(folder, TSC);
  return join(folder, 'node_modules/geopresence');
}

test("the tarball works, the manual's samples compile against it, and it holds no test or key", async () => {
  const installed = await use(await withTarball());
  const files = readdirSync(installed, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  assert.equal(
    readdirSync(installed)
      .filter((name) => name !== 'node_modules')
      .sort(),
    ['LICENSE', 'README.md', 'certs', 'dist', 'docs', 'package.json'],
  );
  for (const { name, parentPath } of files) {
    assert.not.match(name, /\.test\.|\.(?:key|pem|p12)$/);
    assert.not.match(readFileSync(join(parentPath, name), 'latin1'), /PRIVATE KEY-----\s+[\w+/]{20}/);
  }
});

test('every link of the installed manual leads to a file', async () => {
  const installed = join(await withTarball(), 'node_modules/geopresence');
  const links = PAGES.flatMap((page) => {
    const paths = readFileSync(join(installed, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]+)/g);
    return Array.from(paths, ([, path]) => join(installed, dirname(page), path));
  });
  assert.ok(links.length > 17);
  assert.equal(
    links.filter((path) => !existsSync(path)),
    [],
  );
});

test("the manual's set-ups for Vitest, Jest and TypeScript work as they are printed", async () => {
  const folder = await project('runners');
  for (const code of ['js', 'ts', 'jsonc'].flatMap((language) => blocks('docs/test-runners.md', language))) {
    writeFileSync(join(folder, /^\/\/ (\S+)/.exec(code)[1]), code);
  }
  // A Jest whose test has failed waits for the server that the test left open.
  const tool = (name, ...args) => run(folder, 'timeout', '120', join(folder, '../node_modules/.bin', name), ...args);
  await tool('vitest', 'run', 'presence.spec');
  await tool('jest', 'presence.test');
  await tool('jest', 'presence.test', '--env=./jsdom-with-node.cjs');
  appendFileSync(join(folder, 'app.ts'), SUBPATHS.map((name, i) => `export * as m${i} from '${name}';`).join('\n'));
  await run(folder, TSC);
  assert.match(await run(folder, process.execPath, 'app.js'), 'server must be a URL');

  const imports = `test('imports', () => {
    for (const name of ${JSON.stringify(SUBPATHS)}) expect(Object.keys(require(name))).not.toEqual([]);
    const { createPresence, readPresence, writePresence, GeopresenceError } = require('geopresence/pidf');
    const written = writePresence(createPresence({ entity: 'a@example.com', location: { lat: 1, lon: 2 } }));
    expect(readPresence(written).locations).toHaveLength(1);
    expect(GeopresenceError).toBe(require('geopresence').GeopresenceError);
  });`;
  writeFileSync(join(folder, 'imports.test.js'), imports);
  await tool('jest', 'imports', '--env=jsdom');
  const same = "import('geopresence').then((it) => console.log(it.connect === require('geopresence').connect))";
  assert.is(await run(folder, process.execPath, '-e', same), 'true\n');
});

for (const [program, withBrowser] of Object.entries(BROWSERS)) {
  needing(test, program)(
    `a Vite app publishes, watches, seals and approves in ${program}, served and built`,
    async () => {
      const folder = await project(program);
      cpSync(join(ROOT, 'test/release/vite-app'), folder, { recursive: true });
      const vite = join(folder, '../node_modules/.bin/vite');
      await run(folder, vite, 'build');
      const pki = await createPki();
      const pem = { ca: pki.pem.certificate, alice: (await pki.issue(ALICE)).pem, bob: (await pki.issue(BOB)).pem };
      await withBrowser(async (open) => {
        for (const command of ['dev', 'preview']) {
          const port = await freePort();
          const site = start(vite, [command, '--host', '127.0.0.1', '--port', String(port)], { cwd: folder });
          const server = await startServer({ port: 0, ...WITH_USERS });
          try {
            await listening(port);
            const page = await open(`http://127.0.0.1:${port}/`, { others: [server.url] });
            await until(() => page.evaluate(`'story' in globalThis`), site.output);
            assert.equal(await page.evaluate(`story('${server.url}', ${JSON.stringify(pem)})`), [
              [48.2, 'verified', 'on-the-phone'],
              [48.3, 'verified', 'on-the-phone'],
            ]);
            await page.close();
          } finally {
            await Promise.all([site.stop(), server.close()]);
          }
        }
      });
    },
  );
}

needing(test, 'git')('a git URL works too', async () => {
  await use(await install(`git+${pathToFileURL(ROOT).href}`));
});

test.after(closeChromium);
test.run();
