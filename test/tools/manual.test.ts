// The manual must keep up with the code.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { configSchema } from '../../src/cli/serving/config-schema.js';
import { DEFAULT_LIMITS } from '../../src/server/options.js';
import { PAGES, pageText } from '../support/manual.js';
import { ROOT } from '../support/needs.js';

const source = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((name) => name.endsWith('.ts') && !name.endsWith('error-codes.ts'))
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

test('the type ErrorCode has the codes that are listed as errors, and no others', () => {
  const rows = pageText('docs/codes.md').matchAll(/^\| (`[^|]+)\|[^|]*(?:error|both)/gm);
  const listed = new Set(Array.from(rows, ([, cell]) => cell.match(/[a-z][a-z\d-]+/g)).flat());
  const typed = Array.from(pageText('src/base/error-codes.ts').matchAll(/([\w-]+)'?: true/g), ([, code]) => code);
  assert.equal(new Set(typed), listed);
});

test('every file and folder that the manual names exists', () => {
  const ROOTED = /(?<![\w./-])(?:src|test|docs|docker|\.tools|\.ci)\/[\w./-]*[\w/]/g;
  const named = PAGES.flatMap((page) => (pageText(page).match(ROOTED) ?? []).map((path) => ({ page, path })));
  assert.ok(named.length > 10);
  // Readers make docker/server.json themselves, from the example beside it.
  const isMissing = ({ path }) => path !== 'docker/server.json' && !existsSync(join(ROOT, path));
  assert.equal(named.filter(isMissing), []);
});

test('the architecture page maps every source folder, and none has grown past a glance', () => {
  const entries = readdirSync(join(ROOT, 'src'), { recursive: true, withFileTypes: true });
  const folders = entries.filter((entry) => entry.isDirectory()).map((entry) => join(entry.parentPath, entry.name));
  const unmapped = (folder) => !pageText('docs/architecture.md').includes(`${basename(folder)}/\``);
  assert.equal(folders.filter(unmapped), []);
  const isCrowded = (folder) => entries.filter((entry) => entry.isFile() && entry.parentPath === folder).length > 22;
  assert.equal(folders.filter(isCrowded), []);
});

test('every configuration key, limit and flag is in the manual', () => {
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
