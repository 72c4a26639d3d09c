// The checks themselves must be able to fail.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ROOT } from '../support/needs.js';
import { scratch, start } from '../support/processes.js';

function project(files) {
  const folder = scratch();
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const [name, text] of Object.entries({ 'package.json': '{"type":"module"}', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

test('the test command fails where uvu alone would pass or hang', async () => {
  const file = (text) => `import { test } from 'uvu';\ntest('passes', () => {});\n${text}\n`;
  const cwd = project({
    'test/good.test.ts': file('test.run();'),
    'test/hook.test.ts': file("test.before(() => { throw new Error('no'); });\ntest.run();"),
    'test/never.test.ts': file(''),
    'test/open.test.ts': file('setInterval(() => {}, 1000);\ntest.run();'),
  });
  const { status, stdout } = await start(process.execPath, [join(ROOT, '.tools/test.mjs'), '--exit-limit', '3000'], {
    cwd,
  }).done;
  assert.is(status, 1);
  assert.match(stdout, /^ok +test.good/m);
  assert.match(stdout, /^FAIL test.hook.*hook failed/m);
  assert.match(stdout, /^FAIL test.never.*ran no test/m);
  assert.match(stdout, /^FAIL test.open.*handle open/m);
});

test('a missing peer skips a test, and under CI fails it', async () => {
  const needs = JSON.stringify(new URL('../support/needs.ts', import.meta.url).href);
  const text = `import { test } from 'uvu';\nimport { needing } from ${needs};\nneeding(test, 'no-such-peer')('x', () => {});\ntest.run();`;
  const cwd = project({ 'test/peer.test.ts': text });
  const run = (CI) => start(process.execPath, [join(ROOT, '.tools/test.mjs')], { cwd, env: { CI } }).done;
  const [local, ci] = [await run(''), await run('true')];
  assert.equal([local.status, ci.status], [0, 1]);
  assert.match(local.stdout, /needs no-such-peer[^]*0 passed, 0 failed, 1 skipped/);
});

test('the linter refuses an upward import, a cycle, and Node in a folder for browsers', async () => {
  const cwd = project({
    'src/xml/up.ts': "export { a } from '../pidf/a.js';\n",
    'src/server/side.ts': "export { b } from '../agent/b.js';\n",
    'src/agent/b.ts': "export { hash as b } from 'node:crypto';\n",
    'src/pidf/a.ts': "import { c } from './c.js';\nexport const a = (): unknown => c;\n",
    'src/pidf/c.ts': "import { a } from './a.js';\nexport const c = (): unknown => a;\n",
  });
  cpSync(join(ROOT, '.oxlintrc.json'), join(cwd, '.oxlintrc.json'));
  const oxlint = join(ROOT, 'node_modules/oxlint/bin/oxlint');
  const { status, stdout } = await start(process.execPath, [oxlint, '--format', 'unix', 'src'], { cwd }).done;
  assert.is(status, 1);
  for (const file of ['up', 'side', 'b']) assert.match(stdout, new RegExp(`${file}\\.ts.*no-restricted-imports`));
  assert.match(stdout, /a\.ts.*no-cycle/);
});

test.run();
