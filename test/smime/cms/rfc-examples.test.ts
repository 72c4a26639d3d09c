import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { entityOf } from '../../../src/sip/message.js';
import { parseMessage } from '../../../src/sip/parse.js';
import { constructed, parseAsn1 } from '../../../src/smime/asn1/read.js';
import { algorithm, encode, integer, octetString, oid, sequence } from '../../../src/smime/asn1/write.js';
import { readPasswordRecipient, secretOf, unwrapWithSecret } from '../../../src/smime/cms/password-recipient.js';
import { createUnsealer, parseEntity, readCertificates, readCrls, readIdentity } from '../../../src/smime/index.js';
import { deriveKey } from '../../../src/smime/keys/pbkdf2.js';
import { multipartSigned } from '../../../src/smime/layers.js';
import { needing, shared } from '../../support/needs.js';
import { assertRefused } from '../../support/refusals.js';
import { onBothBackends } from '../backends.js';
import { cms, textOf } from '../fixtures.js';

const published = onBothBackends(needing(test, 'shared'));
const file = (...path) => readFileSync(shared('corpus', 'cms', ...path));
const example = (name) => file('rfc4134', name);
const body = (name) => (name.endsWith('.eml') ? parseEntity(example(name)) : cms(example(name)));
const IN_2005 = Date.UTC(2005, 6);

const carlsReader = (options?) =>
  createUnsealer({
    trust: ['CarlRSASelf.cer', 'CarlDSSSelf.cer'].flatMap((name) => readCertificates(example(name))),
    legacy: true,
    ...options,
  });

published("RFC 4134's signed examples open under legacy, those with DSA on Node only", async ({ web }) => {
  const content = example('ExContent.bin').toString();
  const withDsa = ['4.1.bin', '4.4.bin', '4.6.bin', '4.7.bin', '4.8.eml', '4.9.eml', '4.10.bin'].map(body);
  withDsa.push(multipartSigned(content, example('4.3.bin').toString('latin1')));
  for (const signed of [body('4.2.bin'), body('4.5.bin'), ...withDsa]) {
    await assertRefused(() => carlsReader({ legacy: false }).unseal(signed, IN_2005), 'legacy-algorithm');
    if (web && withDsa.includes(signed)) {
      await assertRefused(() => carlsReader().unseal(signed, IN_2005), 'unsupported-algorithm');
    } else {
      const unsealed = await carlsReader().unseal(signed, IN_2005);
      assert.equal([textOf(unsealed), unsealed.signature], [content, 'verified']);
    }
  }
  await assertRefused(() => carlsReader().unseal(body('4.3.bin'), IN_2005), 'content-missing');
  await assertRefused(() => carlsReader().unseal(body('4.11.bin'), IN_2005), 'no-signer');
});

published("RFC 4134's envelopes in 3DES open, and the one in RC2 is refused", async () => {
  const bob = await readIdentity(example('BobRSASignByCarl.cer'), example('BobPrivRSAEncrypt.pri'));
  const reader = carlsReader({ identities: [bob] });
  for (const name of ['5.1.bin', '5.3.eml']) {
    assert.is(textOf(await reader.unseal(body(name))), example('ExContent.bin').toString());
  }
  await assertRefused(() => reader.unseal(body('5.2.bin')), 'unsupported-algorithm');
});

needing(test, 'shared')("RFC 4134's revocation lists revoke what they list", async () => {
  const open = (list) => carlsReader({ crls: readCrls(example(list)) }).unseal(body('4.1.bin'), IN_2005);
  assert.is((await open('CarlDSSCRLEmpty.crl')).signature, 'verified');
  await assertRefused(() => open('CarlDSSCRLForAll.crl'), 'certificate-revoked');
  await assertRefused(() => open('CarlDSSCRLForCarl.crl'), 'certificate-revoked');
});

published("RFC 8591's signed messages open, and verify against the certificate in the first", async () => {
  const signedData = parseAsn1(file('rfc8591', 'fig1-signed-with-cert.p7m').toString('latin1')).children[1].children[0];
  const trust = readCertificates(Buffer.from(signedData.children[3].content, 'latin1'));
  for (const name of ['fig1-message.sip', 'fig2-message.sip']) {
    const signed = entityOf(parseMessage(file('rfc8591', name)));
    const unsealed = await createUnsealer({ trust }).unseal(signed, Date.UTC(2018, 5));
    assert.is(textOf(unsealed), 'Watson, come here - I want to see you.\r\n');
    assert.equal(
      [unsealed.signers[0].name, unsealed.signers[0].signingTime],
      ['sip:alice@example.com', '2019-01-26T06:13:54.000Z'],
    );
  }
  await assertRefused(
    () => createUnsealer().unseal(cms(file('rfc8591', 'fig3-auth-enveloped.p7m'))),
    'not-a-recipient',
  );
});

published("RFC 3211's vectors unwrap to their keys", async () => {
  const [, basic, stress] = file('rfc3211', 'test-vectors.txt')
    .toString()
    .split('The following values are obtained when');
  for (const [text, cipher] of [
    [basic, '1.3.14.3.2.7'],
    [stress, '1.2.840.113549.3.7'],
  ]) {
    // A value is the hex after its label and on the lines that follow, some of which carry the rest of the label.
    const value = (label) => {
      const lines = new RegExp(
        `${label} +((?:[0-9A-F]{2}\\b(?:\\s+(?:passphrase:|pass output:|3DES key:)?\\s*)?)+)`,
        'i',
      ).exec(text);
      return Buffer.from(lines[1].replace(/passphrase:|pass output:|3DES key:|\s/g, ''), 'hex').toString('latin1');
    };
    const [password, salt, iterations] = [value('input'), value('salt:'), Number(/iterations: +(\d+)/.exec(text)[1])];
    const kek = value('output(?: key:)?');
    assert.is(await deriveKey(password, { salt, iterations, hash: 'SHA-1' }, kek.length), kek);
    const info = encode(
      constructed(3),
      integer(0),
      encode(constructed(0), oid('1.2.840.113549.1.5.12'), sequence(octetString(salt), integer(iterations))),
      algorithm('1.2.840.113549.1.9.16.3.9', algorithm(cipher, octetString(value('IV:')))),
      octetString(value('second encr.')),
    );
    assert.is(await unwrapWithSecret(readPasswordRecipient(parseAsn1(info), true), secretOf(password)), value('CEK:'));
  }
});

test.run();
