// Sign+encrypt and decrypt+verify of one location object, with RSA 2048, SHA-256 and AES-128-CBC, against node-forge
// alone and pkijs. Everyone has its own keys parsed beforehand, goes from MIME text to MIME text and checks the chain.
//
//   node --import tsx test/bench/smime.bench.ts [FOLDER]
//
// With the folder of a built release, it compares this checkout's build (npm run build) with that one instead.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as asn1js from 'asn1js';
import forge from 'node-forge';
import * as pkijs from 'pkijs';
import { circle } from '../../src/location/index.js';
import { createPresence, writePresence } from '../../src/pidf/index.js';
import * as source from '../../src/smime/index.js';
import { ROOT } from '../support/needs.js';
import { createPki } from '../support/pki.js';

const release = process.argv[2];
const ROUNDS = release ? 60 : 8;
const ROUND_CPU_MS = release ? 80 : 300;

const pki = await createPki('rsa');
const [alice, bob] = [await pki.issue('sip:alice@example.com'), await pki.issue('sip:bob@example.com')];
const presence = createPresence({ entity: alice.uri, location: circle(48.2082, 16.3738, 25), retainFor: '10m' });
const location = { headers: { 'content-type': 'application/pidf+xml' }, body: writePresence(presence) };
const content = Buffer.from(source.writeEntity(location));

const HEAD = 'Content-Type: application/pkcs7-mime\r\nContent-Transfer-Encoding: base64\r\n\r\n';
const toMime = (der) => Buffer.from(HEAD + Buffer.from(der).toString('base64'));
const fromMime = (mime) => Buffer.from(Buffer.from(mime).toString('latin1', HEAD.length), 'base64');

const buildIn = (folder) => import(pathToFileURL(resolve(folder, 'dist/smime/index.js')).href);

async function ours({ createSealer, createUnsealer, parseEntity, readCertificates, readIdentity, writeEntity }) {
  const [signer, recipient] = await Promise.all([alice, bob].map(({ pem }) => readIdentity(pem.certificate, pem.key)));
  const sealer = createSealer({ signer, encryptTo: readCertificates(bob.pem.certificate) });
  const trust = readCertificates(pki.pem.certificate);
  const unsealer = createUnsealer({ identities: [recipient], trust, requireSignature: true });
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
const field = release
  ? [await ours(await buildIn(ROOT)), await ours(await buildIn(release))]
  : [await ours(source), forgeAlone(), await withPkijs()];
for (const { seal, unseal } of field) {
  const sealed = await seal();
  assert.deepEqual(Buffer.from(await unseal(sealed)), content);
  jobs['sign+encrypt'].push(seal);
  jobs['decrypt+verify'].push(() => unseal(sealed));
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

console.log(`S/MIME on a location of ${location.body.length} bytes: CPU ms for each, best of ${ROUNDS} rounds`);
for (const [name, contenders] of Object.entries(jobs)) {
  const costs = contenders.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    // The order alternates, so that nobody always inherits another's garbage.
    const order = [...contenders.entries()];
    for (const [index, work] of round % 2 ? order.reverse() : order) costs[index].push(await cost(work));
  }
  const [own, other, third] = costs.map((each) => Math.min(...each));
  const against = (ms, target) => `${ms.toFixed(2)} (${(ms / own).toFixed(1)} times, target ${target})`;
  const ratio = median(costs[0].map((ms, round) => ms / costs[1][round]));
  const others = release
    ? `the release ${other.toFixed(2)} (median of the rounds' ratios ${ratio.toFixed(2)}, target at most 1.10)`
    : `node-forge ${against(other, 25)}, pkijs ${against(third, 5)}`;
  console.log(`${name.padEnd(15)} geopresence ${own.toFixed(2)}, ${others}`);
}
