// Sign+encrypt and decrypt+verify of one location object, with RSA 2048, SHA-256 and AES-128-CBC, against node-forge
// alone and pkijs. Everyone has its own keys parsed beforehand, goes from MIME text to MIME text and checks the chain.
import assert from 'node:assert/strict';
import * as asn1js from 'asn1js';
import forge from 'node-forge';
import * as pkijs from 'pkijs';
import { circle } from '../../src/location/index.js';
import { createPresence, writePresence } from '../../src/pidf/index.js';
import { createSealer, createUnsealer, parseEntity, writeEntity } from '../../src/smime/index.js';
import { createPki } from '../support/pki.js';

const ROUNDS = 8;
const ROUND_CPU_MS = 300;

const pki = await createPki('rsa');
const [alice, bob] = [await pki.issue('sip:alice@example.com'), await pki.issue('sip:bob@example.com')];
const presence = createPresence({ entity: alice.uri, location: circle(48.2082, 16.3738, 25), retainFor: '10m' });
const location = { headers: { 'content-type': 'application/pidf+xml' }, body: writePresence(presence) };
const content = Buffer.from(writeEntity(location));

const HEAD = 'Content-Type: application/pkcs7-mime\r\nContent-Transfer-Encoding: base64\r\n\r\n';
const toMime = (der) => Buffer.from(HEAD + Buffer.from(der).toString('base64'));
const fromMime = (mime) => Buffer.from(Buffer.from(mime).toString('latin1', HEAD.length), 'base64');

function ours() {
  const sealer = createSealer({ signer: alice.identity, encryptTo: [bob.certificate] });
  const unsealer = createUnsealer({ identities: [bob.identity], trust: pki.trust, requireSignature: true });
  return {
    seal: async () => writeEntity(await sealer.seal(location)),
    unseal: async (mime) => writeEntity((await unsealer.unseal(parseEntity(mime))).entity),
  };
}

function forgeAlone() {
  const { asn1, pkcs7, pki: x509, util } = forge;
  const [signer, recipient] = [alice, bob].map(({ pem }) => ({
    certificate: x509.certificateFromPem(pem.certificate),
    key: x509.privateKeyFromPem(pem.key),
  }));
  const roots = x509.createCaStore([pki.pem.certificate]);
  const write = (message) => toMime(Buffer.from(asn1.toDer(message.toAsn1()).getBytes(), 'latin1'));
  const read = (mime) => pkcs7.messageFromAsn1(asn1.fromDer(fromMime(mime).toString('latin1')));
  const sha256 = (bytes) => forge.md.sha256.create().update(bytes).digest().getBytes();
  const { contentType, messageDigest, signingTime, data } = x509.oids;
  return {
    seal() {
      const signed = pkcs7.createSignedData();
      signed.content = util.createBuffer(content.toString('latin1'));
      signed.addCertificate(signer.certificate);
      const authenticatedAttributes = [
        { type: contentType, value: data },
        { type: messageDigest },
        { type: signingTime },
      ];
      signed.addSigner({ ...signer, digestAlgorithm: x509.oids.sha256, authenticatedAttributes });
      signed.sign();
      const envelope = pkcs7.createEnvelopedData();
      envelope.addRecipient(recipient.certificate);
      envelope.content = util.createBuffer(write(signed).toString('latin1'));
      envelope.encrypt(undefined, x509.oids['aes128-CBC']);
      return write(envelope);
    },
    unseal(mime) {
      const envelope = read(mime);
      envelope.decrypt(envelope.recipients[0], recipient.key);
      // Its pkcs7 module cannot verify, so these are the least steps that would.
      const { certificates, rawCapture } = read(Buffer.from(envelope.content.getBytes(), 'latin1'));
      const [inner, attributes] = [rawCapture.content.value[0].value, rawCapture.authenticatedAttributes];
      const set = asn1.toDer(asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SET, true, attributes)).getBytes();
      assert(attributes.some((attribute) => attribute.value[1].value[0].value === sha256(inner)));
      assert(certificates[0].publicKey.verify(sha256(set), rawCapture.signature));
      assert(roots.getIssuer(certificates[0]).verify(certificates[0]));
      return Buffer.from(inner, 'latin1');
    },
  };
}

async function withPkijs() {
  const der = (pem) => new Uint8Array(Buffer.from(pem.split('-----')[2], 'base64'));
  const [root, signer, recipient] = [pki, alice, bob].map(({ pem }) => pkijs.Certificate.fromBER(der(pem.certificate)));
  const importKey = (who, name, use) =>
    crypto.subtle.importKey('pkcs8', der(who.pem.key), { name, hash: 'SHA-256' }, false, [use]);
  const [signingKey, decryptionKey] = [
    await importKey(alice, 'RSASSA-PKCS1-v1_5', 'sign'),
    await importKey(bob, 'RSA-OAEP', 'decrypt'),
  ];
  const { DATA, SIGNED_DATA, ENVELOPED_DATA } = pkijs.ContentInfo;
  const write = (contentType, message) =>
    toMime(new pkijs.ContentInfo({ contentType, content: message.toSchema(true) }).toSchema().toBER());
  const read = (Kind, mime) => new Kind({ schema: pkijs.ContentInfo.fromBER(new Uint8Array(fromMime(mime))).content });
  const attribute = (number, value) => new pkijs.Attribute({ type: `1.2.840.113549.1.9.${number}`, values: [value] });
  return {
    async seal() {
      const attributes = [
        attribute(3, new asn1js.ObjectIdentifier({ value: DATA })),
        attribute(5, new asn1js.UTCTime({ valueDate: new Date() })),
        attribute(4, new asn1js.OctetString({ valueHex: await crypto.subtle.digest('SHA-256', content) })),
      ];
      const sid = new pkijs.IssuerAndSerialNumber({ issuer: signer.issuer, serialNumber: signer.serialNumber });
      const signedAttrs = new pkijs.SignedAndUnsignedAttributes({ type: 0, attributes });
      const eContent = new asn1js.OctetString({ valueHex: content });
      const signed = new pkijs.SignedData({
        version: 1,
        encapContentInfo: new pkijs.EncapsulatedContentInfo({ eContentType: DATA, eContent }),
        signerInfos: [new pkijs.SignerInfo({ version: 1, sid, signedAttrs })],
        certificates: [signer],
      });
      await signed.sign(signingKey, 0, 'SHA-256');
      const envelope = new pkijs.EnvelopedData();
      envelope.addRecipientByCertificate(recipient, { oaepHashAlgorithm: 'SHA-256' });
      await envelope.encrypt({ name: 'AES-CBC', length: 128 }, new Uint8Array(write(SIGNED_DATA, signed)).buffer);
      return write(ENVELOPED_DATA, envelope);
    },
    async unseal(mime) {
      const keys = { recipientCertificate: recipient, recipientPrivateKey: decryptionKey };
      const signed = read(pkijs.SignedData, await read(pkijs.EnvelopedData, mime).decrypt(0, keys));
      assert(await signed.verify({ signer: 0, trustedCerts: [root], checkChain: true }));
      return signed.encapContentInfo.eContent.getValue();
    },
  };
}

/** CPU milliseconds for one call, on all threads, since WebCrypto works on others. */
async function cost(work) {
  const before = process.cpuUsage();
  for (let count = 1; ; count++) {
    await work();
    const { user, system } = process.cpuUsage(before);
    if (user + system >= ROUND_CPU_MS * 1000) return (user + system) / 1000 / count;
  }
}

const jobs = { 'sign+encrypt': [], 'decrypt+verify': [] };
for (const { seal, unseal } of [ours(), forgeAlone(), await withPkijs()]) {
  const sealed = await seal();
  assert.deepEqual(Buffer.from(await unseal(sealed)), content);
  jobs['sign+encrypt'].push(seal);
  jobs['decrypt+verify'].push(() => unseal(sealed));
}

console.log(`S/MIME on a location of ${location.body.length} bytes: CPU ms for each, best of ${ROUNDS} rounds`);
for (const [name, contenders] of Object.entries(jobs)) {
  const best = contenders.map(() => Infinity);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, work] of contenders.entries()) best[index] = Math.min(best[index], await cost(work));
  }
  const [own, forgeCost, pkijsCost] = best;
  const against = (ms, target) => `${ms.toFixed(2)} (${(ms / own).toFixed(1)} times, target ${target})`;
  console.log(
    `${name.padEnd(15)} geopresence ${own.toFixed(2)}, node-forge ${against(forgeCost, 25)}, pkijs ${against(pkijsCost, 5)}`,
  );
}
