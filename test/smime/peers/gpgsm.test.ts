import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPkcs12 } from '../../../src/smime/index.js';
import { needing } from '../../support/needs.js';
import { openssl } from '../../support/openssl.js';
import { scratch } from '../../support/processes.js';
import { onBothBackends } from '../backends.js';
import { alice, asMime, assertFromBob, bob, cmsIn, CONTENT, output, pki, sealedForBob } from './peer.js';

const both = onBothBackends(needing(test, 'gpgsm', 'gpgconf', 'openssl'));
const fingerprintOf = ({ pem }) => new X509Certificate(pem.certificate).fingerprint;
const OFFLINE = ['--disable-dirmngr', '--disable-crl-checks', '--disable-policy-checks'];
let home;

/** With a salt or two in a hundred, gpgsm 2.2 and OpenSSL cannot open each other's PKCS#12 files. */
function withFreshSalts(exchange, tries = 5) {
  try {
    return exchange();
  } catch (error) {
    if (tries === 1) throw error;
    return withFreshSalts(exchange, tries - 1);
  }
}

function prepare() {
  home = scratch();
  writeFileSync(join(home, 'trustlist.txt'), `${fingerprintOf(pki)} S\n`);
  writeFileSync(join(home, 'gpg-agent.conf'), 'disable-scdaemon\ns2k-count 65536\n');
  gpgsm(['--import', pki.caFile, alice.certFile]);
  const old = ['-keypbe', 'PBE-SHA1-3DES', '-certpbe', 'PBE-SHA1-3DES', '-macalg', 'sha1'];
  const exportBob = openssl`pkcs12 -export ${old} -in ${bob.certFile} -inkey ${bob.keyFile} -passout pass:word`;
  withFreshSalts(() => gpgsm(['--import'], exportBob()));
}

/** The password goes to standard input, so the data goes in a file. */
function gpgsm(args, data?) {
  if (!home) prepare();
  const file = join(home, 'input');
  if (data) writeFileSync(file, data);
  const unattended = ['--batch', '--pinentry-mode', 'loopback', '--passphrase-fd', '0'];
  return output('gpgsm', ['--homedir', home, ...OFFLINE, ...unattended, ...args, ...(data ? [file] : [])], 'word\n');
}

test.after(() => {
  if (home) output('gpgconf', ['--homedir', home, '--kill', 'gpg-agent']);
});

both('gpgsm decrypts and verifies ours under rsaPkcs1, and not without', async () => {
  for (const options of [{}, { cipher: 'aes-256-cbc', digest: 'sha512' }]) {
    const signed = cmsIn(gpgsm(['--decrypt'], await sealedForBob({ rsaPkcs1: true, ...options })));
    assert.equal(gpgsm(['--verify', '--output', '-'], signed), CONTENT);
  }
  for (const der of [await sealedForBob(), await sealedForBob({ rsaPkcs1: true, cipher: 'aes-128-gcm' })])
    assert.throws(() => gpgsm(['--decrypt'], der));
});

both('we decrypt and verify what gpgsm seals, in binary or armour', async () => {
  for (const form of [[], ['--armor']]) {
    const signed = gpgsm([...form, '--sign', '--local-user', fingerprintOf(bob)], CONTENT);
    await assertFromBob(signed, { encrypted: false });
    const inner = form.length > 0 ? signed : asMime(signed);
    await assertFromBob(gpgsm([...form, '--encrypt', '--recipient', fingerprintOf(alice)], inner));
  }
});

/** One that OpenSSL can open. */
const soundExport = (form) =>
  withFreshSalts(() => {
    const store = gpgsm([...form, '--export-secret-key-p12', fingerprintOf(bob)]);
    const der = form.length > 0 ? Buffer.from(String(store).split('-----')[2], 'base64') : store;
    openssl`pkcs12 -legacy -nodes -passin pass:word`(der);
    return store;
  });

both('the PKCS#12 file that gpgsm exports is read, in binary or armour', async () => {
  for (const form of [[], ['--armor']]) {
    const store = soundExport(form);
    assert.equal((await readPkcs12(store, { password: 'word' })).certificate.uris, bob.certificate.uris);
  }
});

test.run();
