import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSealer, createUnsealer, decodedBody, parseEntity, writeEntity } from '../../../src/smime/index.js';
import { needing } from '../../support/needs.js';
import { openssl } from '../../support/openssl.js';
import { assertRefused } from '../../support/refusals.js';
import { onBothBackends } from '../backends.js';
import { BINARY, cms, createPeople, LOCATION, pidf, textOf } from '../fixtures.js';

const peer = onBothBackends(needing(test, 'openssl'));
const { pki, alice, bob } = await createPeople();

const KEYS = ['rsa', 'ec'];
const DIGESTS = ['sha256', 'sha384', 'sha512'];
const CIPHERS = ['cbc', 'gcm'].flatMap((mode) => [128, 192, 256].map((bits) => `aes-${bits}-${mode}`));
const SECRET = 'Schärding am Inn';
const ENTITY = Buffer.from(writeEntity(LOCATION));
const CANONICAL = Buffer.from(ENTITY.toString().replace(/\r?\n/g, '\r\n'));

const words = (text) => text.split(' ').filter(Boolean);
const signer = (who) => ['-signer', who.certFile, '-inkey', who.keyFile];
const opener = (who) => ['-recip', who.certFile, '-inkey', who.keyFile];
const verify = openssl`cms -verify -CAfile ${pki.caFile}`;
const bodyOf = (bytes) => Buffer.from(decodedBody(parseEntity(bytes)));
const seal = async (options, entity = LOCATION) => writeEntity(await createSealer(options).seal(entity));
const reader = (options?) =>
  createUnsealer({ identities: [bob.rsa.identity, bob.ec.identity], secrets: [SECRET], trust: pki.trust, ...options });

peer('OpenSSL verifies every key, digest and form that we sign with', async () => {
  for (const key of KEYS) {
    for (const digest of DIGESTS) {
      for (const detached of [false, true]) {
        const signed = await seal({ signer: alice[key].identity, digest, detached });
        assert.is(bodyOf(verify(signed)).toString(), pidf(), `${key} ${digest} ${detached}`);
      }
    }
  }
});

peer('signed content reaches OpenSSL byte for byte', async () => {
  for (const body of [BINARY, 'a\nb\n', 'a\r\nb', 'a\r', 'x'.repeat(5000), 'Schärding  \r\n'].map((it) =>
    Buffer.from(it),
  )) {
    for (const detached of [false, true]) {
      const signed = await seal({ signer: alice.ec.identity, detached }, { headers: LOCATION.headers, body });
      assert.equal(bodyOf(verify(signed)), body);
    }
  }
});

peer('we verify every key, digest and form that OpenSSL signs with', async () => {
  const forms = ['', '-nodetach', '-nodetach -stream', '-keyid', '-noattr', '-crlfeol'];
  const cases = KEYS.flatMap((key) => [
    ...DIGESTS.flatMap((digest) => [
      [key, `-md ${digest}`],
      [key, `-md ${digest} -nodetach`],
    ]),
    ...forms.map((form) => [key, form]),
  ]);
  cases.push(['rsa', '-keyopt rsa_padding_mode:pss'], ['rsa', '-nodetach -md sha384 -keyopt rsa_padding_mode:pss']);
  for (const [key, flags] of cases) {
    const unsealed = await reader().unseal(
      parseEntity(openssl`cms -sign ${signer(alice[key])} ${words(flags)}`(ENTITY)),
    );
    assert.equal(Buffer.from(writeEntity(unsealed.entity)), CANONICAL, `${key} ${flags}`);
    assert.is(unsealed.signers[0].issuer, 'CN=Zertifizierungsstelle Schärding 認証局');
  }
});

peer('we keep what OpenSSL signs in binary mode, with or without MIME headers', async () => {
  for (const form of ['', '-nodetach']) {
    const sign = openssl`cms -sign -binary ${signer(alice.ec)} ${words(form)}`;
    assert.equal(Buffer.from((await reader().unseal(parseEntity(sign(BINARY)))).entity.body), BINARY);
    assert.equal((await reader().unseal(parseEntity(sign(pidf())))).entity.headers, LOCATION.headers);
    assert.is(textOf(await reader().unseal(parseEntity(sign(ENTITY)))), pidf());
  }
});

peer('we verify both of two signers', async () => {
  const signed = openssl`cms -sign ${signer(alice.rsa)} ${signer(bob.ec)}`(ENTITY);
  const { signers } = await reader().unseal(parseEntity(signed));
  assert.equal(signers.map(({ name }) => name).toSorted(), ['sip:alice@example.com', 'sip:bob@example.com']);
});

peer('OpenSSL opens one envelope of ours as each kind of recipient, under every cipher', async () => {
  const encryptTo = [bob.rsa.certificate, bob.ec.certificate];
  for (const cipher of CIPHERS) {
    const sealed = await seal({ encryptTo, secrets: [SECRET], iterations: 1000, cipher });
    for (const key of [opener(bob.rsa), opener(bob.ec), ['-pwri_password', SECRET]]) {
      assert.equal(openssl`cms -decrypt ${key}`(sealed), ENTITY, `${cipher} ${key[1]}`);
    }
    const old = await seal({ encryptTo: [bob.rsa.certificate], rsaPkcs1: true, cipher });
    assert.equal(openssl`cms -decrypt ${opener(bob.rsa)}`(old), ENTITY, `${cipher} v1.5`);
  }
});

peer('we send OAEP unless v1.5 is asked for', async () => {
  const printed = async (rsaPkcs1) =>
    openssl`cms -cmsout -print`(await seal({ encryptTo: [bob.rsa.certificate], rsaPkcs1 })).toString();
  assert.match(await printed(undefined), 'rsaesOaep');
  assert.not.match(await printed(true), 'rsaesOaep');
});

const OAEP = '-keyopt rsa_padding_mode:oaep';
const to = (who, flags = '') => ['-recip', who.certFile, ...words(flags)];

async function assertOpens(flags, unsealer = reader()) {
  const sealed = openssl`cms -encrypt -binary ${flags}`(ENTITY);
  const unsealed = await unsealer.unseal(flags.includes('DER') ? cms(sealed) : parseEntity(sealed));
  assert.equal([textOf(unsealed), unsealed.encrypted], [pidf(), true], flags.join(' '));
}

peer('we open each kind of recipient that OpenSSL makes, under every cipher', async () => {
  for (const cipher of CIPHERS) {
    const recipients = [to(bob.rsa), to(bob.rsa, OAEP), to(bob.ec)];
    // OpenSSL wraps a password's key in the content cipher, which RFC 3211 defines for CBC only.
    if (cipher.endsWith('cbc')) recipients.push(['-pwri_password', SECRET]);
    for (const recipient of recipients) await assertOpens([`-${cipher}`, ...recipient]);
  }
});

peer("we open OpenSSL's variants of OAEP and ECDH", async () => {
  const variants = [
    ...DIGESTS.map((digest) => to(bob.rsa, `${OAEP} -keyopt rsa_oaep_md:${digest}`)),
    to(bob.rsa, `${OAEP} -keyopt rsa_oaep_md:sha256 -keyopt rsa_mgf1_md:sha1`),
    to(bob.rsa, `${OAEP} -keyopt rsa_oaep_label:00ff`),
    ...DIGESTS.map((digest) => to(bob.ec, `-keyopt ecdh_kdf_md:${digest}`)),
    to(bob.ec, '-keyopt ecdh_cofactor_mode:1'),
  ];
  for (const recipient of variants) await assertOpens(['-aes-256-cbc', ...recipient]);
});

peer('we read indefinite lengths and recipients named by key identifier', async () => {
  for (const key of KEYS) {
    for (const cipher of ['-aes-128-cbc', '-aes-128-gcm']) {
      for (const form of ['-stream -outform DER', '-keyid'])
        await assertOpens([cipher, ...words(form), ...to(bob[key])]);
    }
  }
});

peer("each of several recipients opens OpenSSL's mixed envelope alone", async () => {
  const flags = ['-aes-256-cbc', ...to(alice.rsa, OAEP), ...to(bob.ec), ...to(bob.rsa), '-pwri_password', SECRET];
  for (const { identity } of [alice.rsa, bob.ec, bob.rsa])
    await assertOpens(flags, createUnsealer({ identities: [identity] }));
  await assertOpens(flags, createUnsealer({ secrets: ['another', SECRET] }));
});

peer('both orders of signing and encrypting pass both ways', async () => {
  for (const key of KEYS) {
    for (const detached of [false, true]) {
      const theirSign = openssl`cms -sign ${signer(alice[key])} ${detached ? [] : '-nodetach'}`;
      const theirEncrypt = openssl`cms -encrypt -aes128 ${to(bob[key])}`;
      for (const sealed of [theirEncrypt(theirSign(ENTITY)), theirSign(theirEncrypt(ENTITY))]) {
        const unsealed = await reader({ requireSignature: true }).unseal(parseEntity(sealed));
        assert.equal([Buffer.from(writeEntity(unsealed.entity)), unsealed.encrypted], [CANONICAL, true]);
      }
      const decrypt = openssl`cms -decrypt ${opener(bob[key])}`;
      const [signing, encrypting] = [{ signer: alice[key].identity, detached }, { encryptTo: [bob[key].certificate] }];
      assert.is(bodyOf(verify(decrypt(await seal({ ...signing, ...encrypting })))).toString(), pidf());
      assert.equal(decrypt(verify(await seal(signing, parseEntity(await seal(encrypting))))), ENTITY);
    }
  }
});

peer('SHA-1 signatures and 3DES are read under legacy only', async () => {
  const bodies = [
    ...KEYS.map((key) => openssl`cms -sign -binary -md sha1 ${signer(alice[key])}`),
    ...[to(bob.rsa), to(bob.rsa, OAEP), to(bob.ec), ['-pwri_password', SECRET]].map(
      (recipient) => openssl`cms -encrypt -binary -des3 ${recipient}`,
    ),
  ].map((make) => parseEntity(make(ENTITY)));
  for (const body of bodies) {
    await assertRefused(() => reader().unseal(body), 'legacy-algorithm');
    assert.is(textOf(await reader({ legacy: true }).unseal(body)), pidf());
  }
});

peer('MD5 and ciphers that are not AES are refused by name, even under legacy', async () => {
  const makers = [openssl`cms -sign -md md5 ${signer(alice.rsa)}`, openssl`cms -encrypt -camellia128 ${to(bob.rsa)}`];
  for (const make of makers) {
    await assertRefused(() => reader({ legacy: true }).unseal(parseEntity(make(ENTITY))), 'unsupported-algorithm');
  }
});

peer('a body that does not carry its certificate needs it given', async () => {
  const signed = parseEntity(openssl`cms -sign -nocerts ${signer(alice.ec)}`(ENTITY));
  await assertRefused(() => reader().unseal(signed), 'signer-unknown');
  assert.is((await reader({ certificates: [alice.ec.certificate] }).unseal(signed)).signature, 'verified');
});

test.run();
