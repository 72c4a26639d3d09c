import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../../src/index.js';
import { permissionFor, withDenial, withGrant } from '../../../src/privacy/index.js';
import { RuleFiles } from '../../../src/server/store/rule-files.js';
import { assertRefused } from '../../support/refusals.js';
import { ALICE, BOB, CAROL, withServer } from '../rig.js';

// A data folder as release 3cef46e wrote it. José has three files: composed, decomposed and escaped.
const RELEASED = join(import.meta.dirname, 'fixtures', 'respelt-data');
const [JOSE, MALLORY, TYPO] = ['jos%C3%A9', 'mallory', 'typo'].map((name) => `sip:${name}@example.com`);
const JOSES_WATCHERS = [MALLORY, 'sip:eve@example.org', BOB, CAROL, 'sip:dave@example.org', ALICE];
const JOSES_GRANTS = ['block', 'block', 'city', '500', 'country', 'confirm'];

let data;
test.before.each(() => cpSync(RELEASED, (data = mkdtempSync(join(tmpdir(), 'rules-'))), { recursive: true }));
test.after.each(() => rmSync(data, { recursive: true }));
const scenario = (name, body, options) =>
  test(
    name,
    withServer(() => ({ data, ...options }), body),
  );

const given = (ruleset, watchers) =>
  watchers.map((watcher) => {
    const request = { presentity: TYPO, watcher, ruleset, defaultAccess: 'pending', now: 0 };
    const { handling, unreduced, civic, radius } = permissionFor(request);
    return handling === 'allow' ? (unreduced ? 'exact' : String(radius ?? civic)) : handling;
  });
const onDisk = (owner, watchers) => given(new RuleFiles(data).rules.get(owner)?.ruleset, watchers);
const statuses = async (client, watchers, presentity) => {
  const all = [];
  for (const watcher of watchers) all.push((await client.subscribe(watcher, presentity)).response.status);
  return all;
};

test("the files of one owner's spellings are merged, alike at every start", () => {
  assert.equal(onDisk(JOSE, JOSES_WATCHERS), JOSES_GRANTS);
  assert.is(new RuleFiles(data).rules.get(JOSE).etag, new RuleFiles(data).rules.get(JOSE).etag);
  assert.equal(onDisk('sip:anna@xn--bcher-kva.example', [MALLORY]), ['block']);
});

scenario('the old files go with the next change, so that they cannot undo it', async ({ server }) => {
  await accessRules({ server: server.url, identity: 'sip:josé@example.com' }).allow(MALLORY);
  assert.equal(onDisk(JOSE, JOSES_WATCHERS), JOSES_GRANTS.with(0, 'exact'));
  await accessRules({ server: server.url, identity: 'sip:anna@bücher.example' }).delete();
  assert.is(readdirSync(join(data, 'rules')).length, 3);
});

test('a crash before the old files are removed loses nothing', async () => {
  const files = new RuleFiles(data);
  await files.write(JOSE, files.rules.get(JOSE));
  cpSync(RELEASED, data, { recursive: true, force: false });
  assert.is(readdirSync(join(data, 'rules')).length, 6);
  assert.equal(onDisk(JOSE, JOSES_WATCHERS), JOSES_GRANTS);
});

scenario('a stored denial outweighs a grant to another spelling, until a new grant', async ({ server, connect }) => {
  const client = await connect();
  const rules = accessRules({ server: server.url, identity: ALICE });
  await rules.allow(CAROL);
  assert.equal(await statuses(client, [JOSE, 'sip:jose%CC%81@example.com', BOB], ALICE), [403, 403, 200]);
  await rules.allow(JOSE);
  assert.equal(await statuses(client, [JOSE], ALICE), [200]);
});

scenario('a stored rule with a misspelt restriction grants nothing, and bars no edit', async ({ server, connect }) => {
  const client = await connect();
  const rules = accessRules({ server: server.url, identity: TYPO });
  assert.equal(await statuses(client, [BOB, MALLORY, CAROL], TYPO), [403, 403, 200]);
  const edited = await rules.deny(CAROL);
  assert.equal(await statuses(client, [BOB, MALLORY, CAROL], TYPO), [403, 403, 403]);
  await assertRefused(() => rules.put({ rules: [...edited.rules, edited.rules[0]] }), 'invalid-ruleset');
  await rules.allow(BOB);
  assert.equal(onDisk(TYPO, [BOB, MALLORY]), ['exact', 'block']);
});

scenario(
  'rules that the configuration gives for two spellings of an owner are merged',
  () => assert.equal(onDisk('sip:ren%C3%A9@example.com', [MALLORY, BOB]), ['block', 'exact']),
  {
    rules: {
      'sip:ren%C3%A9@example.com': withGrant(withGrant(undefined, MALLORY), BOB),
      'sip:rené@example.com': withDenial(undefined, MALLORY),
    },
  },
);

test.run();
