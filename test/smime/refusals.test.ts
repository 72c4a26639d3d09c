import { publicEncrypt, randomBytes, constants } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { constructed, parseAsn1, SET } from '../../src/smime/asn1/read.js';
import { encode, octetString, oid, retag, sequence } from '../../src/smime/asn1/write.js';
import { DATA, readContentInfo, writeContentInfo } from '../../src/smime/cms/content-info.js';
import { writeSignedData } from '../../src/smime/cms/signed-data.js';
import { createSealer, createUnsealer, writeEntity } from '../../src/smime/index.js';
import { multipartSigned } from '../../src/smime/layers.js';
import { assertRefused } from '../support/refusals.js';
import { onBothBackends } from './backends.js';
import { cms, createPeople, derOf, flipped, LOCATION, textOf } from './fixtures.js';

const both = onBothBackends(test);
const { pki, alice, bob } = await createPeople();

const seal = (options, entity = LOCATION) => createSealer({ iterations: 1000, ...options }).seal(entity);
const open = (body, options?) =>
  createUnsealer({ identities: [bob.rsa.identity, bob.ec.identity], trust: pki.trust, ...options }).unseal(body);
const refused = (code, body, options?) => assertRefused(() => open(body, options), code);

const fieldsOf = (entity) => readContentInfo(derOf(entity).toString('latin1')).fields;

/** The same CMS with some of its top-level fields replaced. */
function rebuilt(entity, replacements) {
  const { type, fields } = readContentInfo(derOf(entity).toString('latin1'));
  return cms(Buffer.from(writeContentInfo(type, ...fields.map((field, i) => replacements[i] ?? field.raw)), 'latin1'));
}

const [CONTENT, CERTIFICATES, SIGNERS] = [2, 3, 4];
const RECIPIENTS = 1;

both('altered content is refused, with or without roots', async () => {
  for (const { identity } of [alice.rsa, alice.ec]) {
    const der = derOf(await seal({ signer: identity }));
    const clear = await seal({ signer: identity, detached: true }, { ...LOCATION, body: Buffer.from('open\r\n') });
    const edited = (from, to) => ({
      ...clear,
      body: Buffer.from(Buffer.from(clear.body).toString().replace(from, to)),
    });
    for (const body of [
      cms(flipped(der, der.indexOf('open'))),
      edited('open', 'shut'),
      edited('open\r\n', 'open\n\n'),
    ]) {
      for (const trust of [pki.trust, []]) await refused('signature-invalid', body, { trust });
    }
  }
});

both('an altered signing time is refused', async () => {
  const der = derOf(await seal({ signer: alice.ec.identity }));
  await refused('signature-invalid', cms(flipped(der, der.lastIndexOf('\x31\x0f\x17\x0d') + 15)));
});

both('one good and one bad signature are refused, in either order', async () => {
  const [good, bad] = [
    await seal({ signer: alice.ec.identity }),
    await seal({ signer: alice.ec.identity }, { ...LOCATION, body: Buffer.from('x') }),
  ];
  const [first, second] = [good, bad].map((entity) => fieldsOf(entity)[SIGNERS].content);
  assert.is((await open(rebuilt(good, { [SIGNERS]: encode(SET, first, first) }))).signers.length, 2);
  await refused('signature-invalid', rebuilt(good, { [SIGNERS]: encode(SET, first, second) }));
  await refused('signature-invalid', rebuilt(good, { [SIGNERS]: encode(SET, second, first) }));
});

both('no signer at all is refused, even by a reader that requires none', async () => {
  await refused('no-signer', rebuilt(await seal({ signer: alice.ec.identity }), { [SIGNERS]: encode(SET) }), {
    trust: [],
  });
});

both('an unsigned body is refused where a signature is required', async () => {
  for (const body of [LOCATION, await seal({ encryptTo: [bob.ec.certificate] })]) {
    await refused('signature-required', body, { requireSignature: true });
  }
});

both('signed attributes cannot be passed off as content', async () => {
  const signed = await seal({ signer: alice.ec.identity });
  const info = fieldsOf(signed)[SIGNERS].children[0].children;
  const content = sequence(oid(DATA), encode(constructed(0), octetString(retag(info[3].raw, SET))));
  const signers = encode(SET, sequence(...info.toSpliced(3, 1).map((field) => field.raw)));
  await refused('signature-invalid', rebuilt(signed, { [CONTENT]: content, [SIGNERS]: signers }));
});

both('a multipart/signed is judged by its first part, and may have no third', async () => {
  const opaque = derOf(await seal({ signer: alice.ec.identity })).toString('latin1');
  await refused('signature-invalid', multipartSigned('Content-Type: text/plain\r\n\r\nforged', opaque));
  const clear = await seal({ signer: alice.ec.identity, detached: true });
  const body = Buffer.from(clear.body)
    .toString()
    .replace(/(--\w+)--/, '$1\r\n\r\nforged\r\n$1--');
  await refused('malformed-cms', { ...clear, body: Buffer.from(body) });
});

both('a signed part with unusual header order and spacing verifies', async () => {
  const part =
    'content-id:   <a@b>  \r\nCONTENT-TYPE :application/pidf+xml;\r\n\tcharset="utf-8"\r\n\r\n<presence/> \r\n';
  const signature = await writeSignedData(
    part,
    { signer: alice.ec.identity, hash: 'SHA-256', detached: true },
    Date.now(),
  );
  const unsealed = await open(multipartSigned(part, signature));
  assert.equal([unsealed.signature, textOf(unsealed)], ['verified', '<presence/> \r\n']);
});

both('a body for others is not-a-recipient, whatever else is wrong with it', async () => {
  const forOthers = await seal({
    encryptTo: [alice.rsa.certificate, alice.ec.certificate],
    secrets: ['s'],
    rsaPkcs1: true,
  });
  await refused('not-a-recipient', forOthers, { rsaPkcs1: false });
  await refused('not-a-recipient', await seal({ encryptTo: [alice.ec.certificate] }), { secrets: ['s'] });
  const der = derOf(forOthers);
  await refused('not-a-recipient', cms(flipped(der, der.lastIndexOf(Buffer.from('60864801650304', 'hex')) + 7, 0x40)));
});

both('v1.5 key transport can be turned off, without spoiling another way in', async () => {
  const body = await seal({ encryptTo: [bob.rsa.certificate], secrets: ['s'], rsaPkcs1: true });
  await refused('rsa-pkcs1-refused', body, { rsaPkcs1: false });
  assert.ok((await open(body, { rsaPkcs1: false, secrets: ['s'] })).encrypted);
});

both('decryption failures look alike', async () => {
  const failures = [];
  const fails = async (body, options?) => failures.push(await refused('decryption-failed', body, options));
  for (const cipher of ['aes-128-cbc', 'aes-128-gcm']) {
    await fails(await seal({ secrets: ['right'], cipher }), { secrets: ['wrong'] });
    for (const [key, rsaPkcs1] of [
      ['rsa', false],
      ['rsa', true],
      ['ec', false],
    ]) {
      const body = await seal({ signer: alice.ec.identity, encryptTo: [bob[key].certificate], cipher, rsaPkcs1 });
      const der = derOf(body);
      await fails(body, { identities: [{ ...bob[key].identity, key: alice[key].identity.key }] });
      const endOfKey = der.indexOf(fieldsOf(body)[RECIPIENTS].raw, 0, 'latin1') + fieldsOf(body)[RECIPIENTS].raw.length;
      const startOfContent = der.indexOf(fieldsOf(body)[CONTENT].children[2].content, 0, 'latin1');
      for (const index of [endOfKey - 1, startOfContent, startOfContent + 20, -400, -1])
        await fails(cms(flipped(der, index)));
    }
  }
  assert.is(new Set(failures.map(({ message, cause }) => `${message} ${cause}`)).size, 1);
});

test('a v1.5 block with good padding and a wrong key never yields noise as content', async () => {
  const body = await seal({ encryptTo: [bob.rsa.certificate], rsaPkcs1: true });
  const info = fieldsOf(body)[RECIPIENTS].children[0].children.map((field) => field.raw);
  // One wrong key in 256 leaves CBC padding that looks right.
  for (let i = 0; i < 1000; i++) {
    const key = publicEncrypt({ key: bob.rsa.pem.certificate, padding: constants.RSA_PKCS1_PADDING }, randomBytes(16));
    const recipients = encode(SET, sequence(...info.slice(0, 3), octetString(key.toString('latin1'))));
    await refused('decryption-failed', rebuilt(body, { [RECIPIENTS]: recipients }));
  }
});

both('a GCM tag cannot be cut short or left off', async () => {
  const body = await seal({ encryptTo: [bob.ec.certificate], cipher: 'aes-128-gcm' });
  await refused('malformed-cms', rebuilt(body, { 3: octetString(fieldsOf(body)[3].content.slice(0, 4)) }));
  const untagged = writeContentInfo(
    'enveloped-data',
    ...fieldsOf(body)
      .slice(0, 3)
      .map((field) => field.raw),
  );
  await refused('decryption-failed', cms(Buffer.from(untagged, 'latin1')));
});

both('signers, certificates, recipients, iterations, layers and size have limits', async () => {
  const overLimit = async (name, body, options?) =>
    assert.match((await refused('smime-limit', body, options)).message, name);
  const repeated = (entity, index, times) => {
    const { tag, content } = fieldsOf(entity)[index];
    return rebuilt(entity, { [index]: encode(tag, content.repeat(times)) });
  };
  const [signed, encrypted] = [await seal({ signer: alice.ec.identity }), await seal({ secrets: ['s'] })];
  for (const [name, entity, index, limit] of [
    ['signers', signed, SIGNERS, 8],
    ['certificates', signed, CERTIFICATES, 16],
    ['recipients', encrypted, RECIPIENTS, 100],
  ]) {
    assert.equal(
      Buffer.from((await open(repeated(entity, index, limit), { secrets: ['s'] })).entity.body),
      LOCATION.body,
    );
    await overLimit(name, repeated(entity, index, limit + 1), { secrets: ['s'] });
  }

  const twoSalts = encode(
    SET,
    fieldsOf(encrypted)[RECIPIENTS].content,
    fieldsOf(await seal({ secrets: ['t'] }))[RECIPIENTS].content,
  );
  await overLimit('2000 iterations', rebuilt(encrypted, { [RECIPIENTS]: twoSalts }), {
    secrets: ['s'],
    limits: { iterations: 1999 },
  });
  const info = fieldsOf(encrypted)[RECIPIENTS].children[0].children;
  const endless = encode(
    constructed(0),
    info[1].children[0].raw,
    sequence(octetString('salt'), '\x02\x04\x7f\xff\xff\xff'),
  );
  const recipients = encode(SET, encode(constructed(3), info[0].raw, endless, info[2].raw, info[3].raw));
  await overLimit('iterations', rebuilt(encrypted, { [RECIPIENTS]: recipients }), { secrets: ['s'] });

  let nested = LOCATION;
  for (let i = 0; i < 5; i++) nested = await seal({ signer: alice.ec.identity }, nested);
  await overLimit('layers', nested);
  assert.is((await open(nested, { limits: { layers: 5 } })).signers.length, 5);
  await overLimit('values', cms(Buffer.from(sequence('\x05\0'.repeat(20_000)), 'latin1')));
  await overLimit('bytes', cms(Buffer.alloc(4_194_305)));
});

both('what is not CMS is refused as such', async () => {
  const der = derOf(await seal({ signer: alice.ec.identity }));
  const deep = Buffer.from('\x30\x80'.repeat(50_000), 'latin1');
  for (const bytes of [Buffer.alloc(0), writeEntity(LOCATION), der.subarray(0, -1), Buffer.concat([der, der]), deep]) {
    await refused('malformed-cms', cms(bytes));
  }
});

test('a page with no WebCrypto is told so', async () => {
  const [signed, { getBuiltinModule }] = [await seal({ signer: alice.ec.identity }), process];
  process.getBuiltinModule = undefined;
  Object.defineProperty(crypto, 'subtle', { value: undefined, configurable: true });
  try {
    await refused('crypto-unavailable', signed);
  } finally {
    process.getBuiltinModule = getBuiltinModule;
    delete crypto.subtle;
  }
});

test('a value keeps the bytes it came from, however oddly they are encoded', () => {
  const items = ['\x02\x81\x02\0\x01', '\x30\x80\x1e\x02\0A\0\0', '\x04\0'];
  assert.equal(
    parseAsn1(sequence(...items)).children.map((item) => item.raw),
    items,
  );
});

test.run();
