import forge from 'node-forge';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { onBothBackends } from '../backends.js';
import { alice, asMime, assertFromBob, bob, cmsIn, CONTENT, pki, sealedForBob } from './peer.js';

const both = onBothBackends(test);
const { asn1, pkcs7, util } = forge;
const { oids, certificateFromPem, privateKeyFromPem } = forge.pki;
const key = privateKeyFromPem(bob.pem.key);
const read = (der) => pkcs7.messageFromAsn1(asn1.fromDer(der.toString('latin1')));
const write = (message) => Buffer.from(asn1.toDer(message.toAsn1()).getBytes(), 'latin1');
const sha256 = (octets) => forge.md.sha256.create().update(octets).digest().getBytes();

function decrypt(der) {
  const envelope = read(der);
  envelope.decrypt(envelope.findRecipient(certificateFromPem(bob.pem.certificate)), key);
  return Buffer.from(envelope.content.getBytes(), 'latin1');
}

both('node-forge decrypts and verifies ours under rsaPkcs1, and not without', async () => {
  const { certificates, rawCapture } = read(cmsIn(decrypt(await sealedForBob({ rsaPkcs1: true }))));
  // Its pkcs7 module parses a signature but cannot verify one, so its RSA does.
  const attributes = rawCapture.authenticatedAttributes;
  const signed = asn1.toDer(asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SET, true, attributes)).getBytes();
  assert.is(rawCapture.content.value[0].value, CONTENT.toString('latin1'));
  assert.ok(attributes.some(({ value }) => value[1].value[0].value === sha256(CONTENT.toString('latin1'))));
  assert.ok(certificates[0].publicKey.verify(sha256(signed), rawCapture.signature));
  assert.ok(certificateFromPem(pki.pem.certificate).verify(certificates[0]));
  const oaep = await sealedForBob();
  assert.throws(() => decrypt(oaep));
});

both('we decrypt and verify what node-forge seals', async () => {
  const signed = pkcs7.createSignedData();
  signed.content = util.createBuffer(CONTENT.toString('latin1'));
  signed.addCertificate(bob.pem.certificate);
  const authenticatedAttributes = [{ type: oids.contentType, value: oids.data }, { type: oids.messageDigest }];
  signed.addSigner({ key, certificate: bob.pem.certificate, digestAlgorithm: oids.sha256, authenticatedAttributes });
  signed.sign();
  const envelope = pkcs7.createEnvelopedData();
  envelope.addRecipient(certificateFromPem(alice.pem.certificate));
  envelope.content = util.createBuffer(asMime(write(signed)).toString('latin1'));
  envelope.encrypt();
  await assertFromBob(write(envelope));
});

test.run();
