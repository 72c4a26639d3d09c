import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import forge from 'node-forge';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseAsn1 } from '../../../src/smime/asn1/read.js';
import { integer, octetString } from '../../../src/smime/asn1/write.js';
import {
  createSealer,
  createUnsealer,
  parseEntity,
  readCertificates,
  readCrls,
  readIdentity,
  readPkcs12,
  writeEntity,
} from '../../../src/smime/index.js';
import { derivePkcs12 } from '../../../src/smime/keys/pkcs12-kdf.js';
import { needing } from '../../support/needs.js';
import { openssl } from '../../support/openssl.js';
import { scratch } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { onBothBackends } from '../backends.js';
import { createPeople, flipped, LOCATION, pidf, textOf } from '../fixtures.js';
import { signedBy } from '../odd-pki.js';

const both = onBothBackends(test);
const peer = onBothBackends(needing(test, 'openssl'));
const { pki, alice, bob } = await createPeople();
const password = 'Schärding 🔑';
const words = (text) => text.split(' ').filter(Boolean);

async function assertWorks(identity, trust = pki.trust) {
  const sealed = await createSealer({ signer: identity, encryptTo: [identity.certificate] }).seal(LOCATION);
  const unsealed = await createUnsealer({ identities: [identity], trust, requireSignature: true }).unseal(sealed);
  assert.is(textOf(unsealed), pidf());
}

both('PEM reads as editors and settings pages leave it', async () => {
  const forms = [
    (text) => text.replaceAll('\n', '\r\n'),
    (text) => text.replaceAll('\n', '\r'),
    (text) => text.replaceAll('\n', ' '),
    (text) => text.replace(/^/gm, '    '),
    (text) => JSON.stringify(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => `0 s:CN = alice\n------ her files ------\n${text}--\n`,
  ];
  for (const form of forms)
    await assertWorks(await readIdentity(form(alice.ec.pem.certificate), form(alice.ec.pem.key)));
});

both('one PEM file may hold the CA, the key and the certificate, in any order', async () => {
  const all = pki.pem.certificate + alice.rsa.pem.key + alice.rsa.pem.certificate;
  const identity = await readIdentity(all, all);
  assert.equal([identity.certificate.subject, identity.chain], ['CN=alice@example.com', []]);
});

both('the wrong file is refused by what it lacks', async () => {
  const { certificate, key } = alice.ec.pem;
  await assertRefused(() => readIdentity(key, key), 'certificate-unreadable');
  await assertRefused(() => readIdentity(certificate, certificate), 'key-unreadable');
  await assertRefused(() => readIdentity(certificate, key.slice(0, -40)), 'key-unreadable');
  for (const other of [bob.ec, bob.rsa])
    await assertRefused(() => readIdentity(certificate, other.pem.key), 'key-mismatch');
  await assertRefused(() => readCertificates(certificate + certificate.slice(0, 200)), 'certificate-unreadable');
  await assertRefused(() => readCrls(certificate), 'crl-unreadable');
  await assertRefused(() => readPkcs12(Buffer.from(certificate)), 'key-unreadable');
  await assertRefused(() => readCertificates(Buffer.alloc(5_000_000)), 'smime-limit');
});

peer('DER, PKCS#1 and SEC 1 are read', async () => {
  for (const [tool, { pem }] of Object.entries(alice)) {
    const certificate = openssl`x509 -outform DER`(pem.certificate);
    const keys = [
      openssl`pkey -traditional`,
      openssl`${tool} -outform DER`,
      openssl`pkcs8 -topk8 -nocrypt -outform DER`,
    ];
    for (const convert of keys) await assertWorks(await readIdentity(certificate, convert(pem.key)));
    await assertRefused(() => readIdentity(certificate, certificate), 'key-unreadable');
  }
});

peer('encrypted PKCS#8 opens with its password only', async () => {
  for (const { pem } of Object.values(alice)) {
    for (const flags of ['', '-outform DER', '-v2 aes-128-cbc -v2prf hmacWithSHA1', '-v2 des3']) {
      const key = openssl`pkcs8 -topk8 -passout ${`pass:${password}`} ${words(flags)}`(pem.key);
      await assertWorks(await readIdentity(pem.certificate, key, { password }));
      await assertRefused(() => readIdentity(pem.certificate, key), 'key-password-required');
      await assertRefused(() => readIdentity(pem.certificate, key, { password: 'x' }), 'key-password-wrong');
    }
  }
});

peer('older key encryption and scrypt open on Node, and say how to convert elsewhere', async ({ web }) => {
  for (const flags of ['ec -aes256', 'pkcs8 -topk8 -v1 PBE-SHA1-3DES', 'pkcs8 -topk8 -scrypt']) {
    const key = openssl`${words(flags)} -passout pass:word`(alice.ec.pem.key);
    const read = (given) => readIdentity(alice.ec.pem.certificate, key, { password: given });
    await assertRefused(() => read('x'), web ? 'unsupported-algorithm' : 'key-password-wrong');
    if (web) continue;
    await assertWorks(await read('word'));
    await assertWorks(
      await readIdentity(alice.ec.pem.certificate, key.toString().replaceAll('\n', '\r'), { password: 'word' }),
    );
  }
});

const pkcs12 = (who, secret, flags = '') =>
  openssl`pkcs12 -export -in ${who.certFile} -inkey ${who.keyFile} -certfile ${pki.caFile} -passout ${`pass:${secret}`} ${words(flags)}`();

peer('PKCS#12 opens, in the present and the old form', async () => {
  for (const who of Object.values(alice)) {
    for (const flags of ['', '-legacy', '-macalg sha512 -keypbe NONE -certpbe NONE', '-nomac']) {
      const file = pkcs12(who, password, flags);
      await assertWorks(await readPkcs12(file, { password }));
      await assertRefused(() => readPkcs12(file), 'key-password-required');
      await assertRefused(() => readPkcs12(file, { password: 'x' }), 'key-password-wrong');
    }
    await assertWorks(await readPkcs12(pkcs12(who, '')));
  }
  await assertRefused(
    () => readPkcs12(flipped(pkcs12(alice.ec, 'word'), 300), { password: 'word' }),
    'key-password-wrong',
  );
});

/** As node-forge writes it. A null password differs from an empty one. */
function forgePkcs12(secret, options) {
  const { key, certificate } = alice.rsa.pem;
  const store = forge.pkcs12.toPkcs12Asn1(forge.pki.privateKeyFromPem(key), [certificate], secret, options);
  return Buffer.from(forge.asn1.toDer(store).getBytes(), 'latin1');
}

both('PKCS#12 with no password opens, in either spelling of none', async () => {
  for (const secret of [null, '']) await assertWorks(await readPkcs12(forgePkcs12(secret, { algorithm: '3des' })));
});

both('the event loop runs while the key of a PKCS#12 file is derived', async () => {
  let turns = 0;
  let next = setImmediate(function turn() {
    turns++;
    next = setImmediate(turn);
  });
  const derivation = {
    password: '',
    hash: 'SHA-256',
    salt: parseAsn1(octetString('salt')),
    count: parseAsn1(integer(10_000)),
  };
  await derivePkcs12(derivation, 'mac');
  clearImmediate(next);
  assert.ok(turns >= 4, `${turns} turns`);
});

peer('a PKCS#7 bundle gives its certificates', () => {
  for (const form of ['PEM', 'DER']) {
    const bundle = openssl`crl2pkcs7 -nocrl -certfile ${pki.caFile} -certfile ${bob.ec.certFile} -outform ${form}`();
    assert.equal(
      readCertificates(bundle)
        .map(({ subject }) => subject)
        .sort(),
      [bob.ec.certificate.subject, pki.trust[0].subject].sort(),
    );
  }
});

/** A self-signed identity of OpenSSL's making. */
function selfSigned(newKey) {
  const [certFile, keyFile] = ['cert.pem', 'key.pem'].map((name) => join(scratch(), name));
  openssl`req -x509 -nodes -utf8 -subj /O=Müller/CN=Jörg -newkey ${words(newKey)} -keyout ${keyFile} -out ${certFile}`();
  return { certFile, keyFile, read: () => readIdentity(readFileSync(certFile), readFileSync(keyFile)) };
}

peer('P-384 and P-521 sign and decrypt, with OpenSSL too', async () => {
  for (const curve of ['P-384', 'P-521']) {
    const { certFile, keyFile, read } = selfSigned(`ec -pkeyopt ec_paramgen_curve:${curve}`);
    const identity = await read();
    assert.is(identity.certificate.subject, 'O=Müller, CN=Jörg');
    await assertWorks(identity, [identity.certificate]);
    const sealed = await createSealer({ signer: identity, encryptTo: [identity.certificate] }).seal(LOCATION);
    const signed = openssl`cms -decrypt -inkey ${keyFile} -recip ${certFile}`(writeEntity(sealed));
    assert.is(Buffer.from(parseEntity(openssl`cms -verify -CAfile ${certFile}`(signed)).body).toString(), pidf());
  }
});

peer('an RSA-PSS key signs and verifies, with OpenSSL too, and is never encrypted to', async () => {
  const tied = ['md:sha384', 'mgf1_md:sha384', 'saltlen:48'].map((it) => `-pkeyopt rsa_pss_keygen_${it}`).join(' ');
  for (const [restriction, digest] of [
    ['', 'sha256'],
    [tied, 'sha384'],
  ]) {
    const { certFile, keyFile, read } = selfSigned(`rsa-pss -${digest} -pkeyopt rsa_keygen_bits:2048 ${restriction}`);
    const signer = await read();
    const ours = await createSealer({ signer }).seal(LOCATION);
    assert.match(openssl`cms -verify -CAfile ${certFile}`(writeEntity(ours)).toString(), pidf());
    const theirs = openssl`cms -sign -binary -nodetach -md ${digest} -signer ${certFile} -inkey ${keyFile} -keyopt rsa_padding_mode:pss`;
    const unsealer = createUnsealer({ trust: [signer.certificate] });
    for (const body of [ours, parseEntity(theirs(pidf()))]) assert.is(textOf(await unsealer.unseal(body)), pidf());
    await assertRefused(() => createSealer({ encryptTo: [signer.certificate] }), 'key-usage');
    const plain = await signedBy({ ...signer, key: { ...signer.key, pss: undefined } });
    await assertRefused(() => unsealer.unseal(plain), 'signature-invalid');
  }
});

peer('weak and unknown keys are never sealed with', async () => {
  const weak = await selfSigned('rsa:1024').read();
  await assertRefused(() => createSealer({ signer: weak }), 'key-size');
  await assertRefused(() => createSealer({ encryptTo: [weak.certificate] }), 'key-size');
  const { certFile, read } = selfSigned('ed25519');
  await assertRefused(read, 'unsupported-algorithm');
  await assertRefused(
    () => createSealer({ encryptTo: readCertificates(readFileSync(certFile)) }),
    'unsupported-algorithm',
  );
});

peer("OpenSSL accepts our certificates strictly, and we obey OpenSSL's CRL", async () => {
  for (const { certFile } of Object.values(alice)) {
    assert.match(openssl`verify -x509_strict -purpose smimesign -CAfile ${pki.caFile} ${certFile}`().toString(), 'OK');
  }
  const [config, database, caKey] = ['ca.cnf', 'index', 'ca.key'].map((name) => join(scratch(), name));
  writeFileSync(database, '');
  writeFileSync(caKey, pki.pem.key);
  writeFileSync(config, `[ca]\ndefault_ca=it\n[it]\ndatabase=${database}\ndefault_md=sha256\ndefault_crl_days=1\n`);
  const ca = ['-config', config, '-cert', pki.caFile, '-keyfile', caKey];
  openssl`ca ${ca} -revoke ${alice.ec.certFile} -crl_reason keyCompromise`();
  const list = openssl`ca ${ca} -gencrl`();
  for (const file of [list, openssl`crl -outform DER`(list)]) {
    const reader = createUnsealer({ trust: pki.trust, crls: readCrls(file) });
    const from = async ({ identity }) => reader.unseal(await createSealer({ signer: identity }).seal(LOCATION));
    assert.is((await from(bob.ec)).signature, 'verified');
    await assertRefused(() => from(alice.ec), 'certificate-revoked');
  }
});

test.run();
