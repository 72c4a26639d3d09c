import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSealer, createUnsealer, readCertificates, readIdentity } from '../../src/smime/index.js';
import { LOCATION } from '../smime/fixtures.js';
import { cli, scratch } from '../support/processes.js';

const certs = (dir, ...uris) => cli(['certs', ...uris, '--dir', dir, '--key-type', 'ec']);
const contents = (dir) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'utf8')]));

test('certs makes a CA and a working RSA identity, with keys that only the owner reads', async () => {
  const cwd = scratch();
  assert.is((await cli(['certs', 'sip:alice@example.com'], { cwd })).status, 0);
  const files = contents(join(cwd, 'certs'));
  assert.equal(Object.keys(files), ['alice.key', 'alice.pem', 'ca.key', 'ca.pem']);
  for (const key of ['alice.key', 'ca.key']) assert.is(statSync(join(cwd, 'certs', key)).mode & 0o777, 0o600);
  const signer = await readIdentity(files['alice.pem'], files['alice.key']);
  const signed = await createSealer({ signer }).seal(LOCATION);
  const { signers } = await createUnsealer({ trust: readCertificates(files['ca.pem']) }).unseal(signed);
  assert.equal([signer.key.type, signers[0].uris], ['rsa', ['sip:alice@example.com', 'pres:alice@example.com']]);
});

test('later runs add under the same CA, and never change a file', async () => {
  const dir = scratch();
  await certs(dir, 'sip:alice@example.com');
  const first = contents(dir);
  const again = await certs(dir, 'pres:alice@example.com', 'bob@example.com', 'sip:example.com');
  assert.match(again.stdout, /^kept .*alice.pem.*\nmade .*bob.pem.*\nmade .*example.com.pem.*\n$/);
  assert.equal({ ...contents(dir), ...first }, contents(dir));
  assert.is(readCertificates(contents(dir)['bob.pem'])[0].issuer, readCertificates(first['ca.pem'])[0].subject);

  rmSync(join(dir, 'bob.pem'));
  const before = contents(dir);
  for (const uri of ['sip:alice@other.example', 'sip:bob@example.com']) {
    const { status, stderr } = await certs(dir, 'sip:carol@example.com', uri);
    assert.equal([status, stderr.includes('[file-exists]'), contents(dir)], [1, true, before]);
  }
});

test('a name cannot take the place of the CA or of another, or leave the folder', async () => {
  const dir = scratch();
  const wrong = [['sip:CA@example.com'], ['sip:a@x.example', 'sip:a@y.example'], ['alice']];
  const results = await Promise.all(wrong.map((uris) => certs(dir, ...uris)));
  assert.equal([results.map(({ status }) => status), readdirSync(dir)], [[2, 2, 2], []]);
  await certs(join(dir, 'inner'), 'sip:../x@example.com');
  assert.equal([readdirSync(dir), readdirSync(join(dir, 'inner')).length], [['inner'], 4]);
});

test.run();
