// The manual must keep up with the code.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { configSchema } from '../../src/cli/serving/config-schema.js';
import { DEFAULT_LIMITS } from '../../src/server/options.js';
import { PAGES, pageText } from '../support/manual.js';
import { ROOT } from '../support/needs.js';

const source = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => readFileSync(join(ROOT, 'src', name), 'utf8'))
  .join('\n');

test('every code that is raised is listed, and every code that is listed exists', () => {
  const raised =
    /(?:Error\(|Refusal\(\s*\w+,|super\(|code:|\b(?:warn|warning|forgive)\()\s*'([a-z][a-z\d]*(?:-[a-z\d]+)+)'/g;
  const firstCells = pageText('docs/codes.md')
    .match(/^\| `[^|]+/gm)
    .join('');
  const listed = new Set(Array.from(firstCells.matchAll(/`([^`]+)`/g), ([, code]) => code));
  const codes = new Set(Array.from(source.matchAll(raised), ([, code]) => code));
  assert.ok(codes.size > 100);
  assert.equal(
    [...codes].filter((code) => !listed.has(code)),
    [],
  );
  assert.equal(
    [...listed].filter((code) => !source.includes(code)),
    [],
  );
});

test('every configuration key, limit, flag and source folder is in the manual', () => {
  const missing = (names, page) => names.filter((name) => !pageText(page).includes(name));
  assert.equal(
    missing(
      Object.keys(configSchema.shape).map((key) => `\`${key}\``),
      'docs/server.md',
    ),
    [],
  );
  assert.equal(missing(Object.keys(DEFAULT_LIMITS), 'docs/limits.md'), []);
  assert.equal(missing(pageText('docs/api/commands.txt').match(/--[a-z][\w-]+/g), 'docs/commands.md'), []);
  const folders = readdirSync(join(ROOT, 'src')).filter((name) => !name.includes('.'));
  assert.equal(
    missing(
      folders.map((name) => `\`${name}/\``),
      'docs/architecture.md',
    ),
    [],
  );
});

test('every link leads to a file and a heading', () => {
  const anchor = (heading) =>
    heading
      .replace(/^#+ /, '')
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  for (const page of PAGES) {
    for (const [, path, fragment] of pageText(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(join(ROOT, target)), `${page} links to ${target}`);
      if (fragment)
        assert.ok(
          pageText(target)
            .match(/^#+ .*/gm)
            .map(anchor)
            .includes(fragment),
          `${page} links to #${fragment}`,
        );
    }
  }
});

test.run();
