import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPkcs12 } from '../../../src/smime/index.js';
import { needing } from '../../support/needs.js';
import { openssl } from '../../support/openssl.js';
import { scratch } from '../../support/processes.js';
import { onBothBackends } from '../backends.js';
import { alice, asMime, assertFromBob, bob, cmsIn, CONTENT, output, pki, sealedForBob } from './peer.js';

const withNss = needing(test, 'cmsutil', 'certutil', 'pk12util', 'openssl');
const both = onBothBackends(withNss);
let folder;

function database() {
  if (folder) return ['-d', `sql:${folder}`];
  folder = scratch();
  const store = join(folder, 'bob.p12');
  writeFileSync(
    store,
    openssl`pkcs12 -export -name bob -in ${bob.certFile} -inkey ${bob.keyFile} -passout pass:word`(),
  );
  nss('certutil', ['-N', '--empty-password']);
  nss('certutil', ['-A', '-n', 'ca', '-t', 'C,C,C', '-i', pki.caFile]);
  nss('certutil', ['-A', '-n', 'alice', '-t', ',,', '-i', alice.certFile]);
  nss('pk12util', ['-i', store, '-W', 'word']);
  return database();
}

const nss = (program, args, input?) => output(program, [...database(), ...args], input);
const decode = (der) => nss('cmsutil', ['-D'], der);

both('NSS decrypts and verifies ours under rsaPkcs1, and not without', async () => {
  for (const options of [{}, { cipher: 'aes-256-cbc', digest: 'sha512' }]) {
    const signed = cmsIn(decode(await sealedForBob({ rsaPkcs1: true, ...options })));
    assert.equal(decode(signed), CONTENT);
    assert.match(nss('cmsutil', ['-D', '-n', '-h', '0'], signed).toString(), 'GoodSignature');
  }
  for (const der of [await sealedForBob(), await sealedForBob({ rsaPkcs1: true, cipher: 'aes-128-gcm' })])
    assert.throws(() => decode(der));
});

both('we decrypt and verify what NSS seals', async () => {
  const signed = nss('cmsutil', ['-S', '-N', 'bob', '-H', 'SHA256', '-G'], CONTENT);
  await assertFromBob(signed, { encrypted: false });
  await assertFromBob(nss('cmsutil', ['-E', '-r', 'alice'], asMime(signed)));
});

withNss('the PKCS#12 file that NSS exports is read', async () => {
  const store = join(scratch(), 'bob.p12');
  nss('pk12util', ['-o', store, '-n', 'bob', '-W', 'word']);
  assert.equal((await readPkcs12(readFileSync(store), { password: 'word' })).certificate.uris, bob.certificate.uris);
});

test.run();
