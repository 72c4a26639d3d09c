import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hasCode } from '../../src/index.js';
import { explain, inspect } from '../../src/inspect/index.js';
import { createSealer, createUnsealer, writeEntity } from '../../src/smime/index.js';
import { located } from '../support/documents.js';
import { createPki } from '../support/pki.js';
import { cli } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const ALICE = 'sip:alice@example.com';

test('the library gives what the command prints', async () => {
  const xml = located(ALICE, { expiry: Date.parse('2020-01-01T00:00:00Z') });
  const found = await inspect(xml);
  assert.is(found.locations[found.selected].shapes[0].center.lat, 48.2082);
  assert.equal(
    found.warnings.map(({ code }) => code),
    ['location-expired'],
  );
  assert.equal(
    JSON.parse(JSON.stringify(found)),
    JSON.parse((await cli(['inspect', '-', '--json'], { input: xml })).stdout),
  );
  assert.is(`${await explain(Buffer.from(xml))}\n`, (await cli(['inspect', '-'], { input: xml })).stdout);
  assert.equal((await inspect(xml, { now: Date.parse('2019-12-31T00:00:00Z') })).warnings, []);
});

test('a string is text already, whatever encoding it declares', async () => {
  const info = '<ca:civicAddress><ca:country>AT</ca:country><ca:A3>Schärding</ca:A3></ca:civicAddress>';
  for (const encoding of ['ISO-8859-1', 'UTF-16']) {
    const found = await inspect(located(ALICE, { info }).replace('UTF-8', encoding));
    assert.is(found.locations[0].civic[0].A3, 'Schärding');
  }
});

test('a signature is judged by the unsealer that is given', async () => {
  const pki = await createPki();
  const { identity } = await pki.issue(ALICE);
  const plain = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(located(ALICE)) };
  const signed = writeEntity(await createSealer({ signer: identity }).seal(plain));
  const unsealer = createUnsealer({ trust: pki.trust, requireSignature: true });
  assert.is((await inspect(signed)).documents[0].signature, 'unverified');
  assert.is((await inspect(signed, { unsealer })).documents[0].signature, 'verified');
  await assertRefused(() => inspect(plain.body, { unsealer }), 'signature-required');
  assert.is((await inspect(plain.body, { unsealer: createUnsealer({}) })).locations.length, 1);
});

test('what cannot be read is refused with a code', async () => {
  await assertRefused(() => inspect(located(ALICE), { limits: { maxBytes: 100 } }), 'file-too-large');
  await assertRefused(() => inspect({ path: 'invite.sip' }), 'invalid-option');
  const error = await assertRefused(() => explain('hello'), 'unrecognised-input');
  assert.ok(hasCode(error, 'file-empty', 'unrecognised-input'));
  assert.not(hasCode(error, 'file-empty'));
  assert.not(hasCode({ code: 'file-empty' }, 'file-empty'));
});

test.run();
