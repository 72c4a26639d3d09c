// A form that Bouncy Castle 1.72 sends, rebuilt here so that the tests need no Java.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { primitive } from '../../../src/smime/asn1/read.js';
import { encode, sequence } from '../../../src/smime/asn1/write.js';
import { readContentInfo, writeContentInfo } from '../../../src/smime/cms/content-info.js';
import { createUnsealer } from '../../../src/smime/index.js';
import { pkcs7Mime } from '../../../src/smime/layers.js';
import { assertRefused } from '../../support/refusals.js';
import { onBothBackends } from '../backends.js';
import { pidf, textOf } from '../fixtures.js';
import { bob, sealedForBob } from './peer.js';

onBothBackends(test)('AES-GCM in an EnvelopedData is read, if the tag that ends its ciphertext is right', async () => {
  const ours = await sealedForBob({ cipher: 'aes-128-gcm' });
  const [version, recipients, encrypted, tag] = readContentInfo(ours.toString('latin1'), Infinity).fields;
  const [type, cipher, data] = encrypted.children;
  const open = (ciphertext) => {
    const content = sequence(type.raw, cipher.raw, encode(primitive(0), ciphertext));
    const der = writeContentInfo('enveloped-data', version.raw, recipients.raw, content);
    return createUnsealer({ identities: [bob.identity] }).unseal(pkcs7Mime('enveloped-data', der));
  };
  assert.is(textOf(await open(data.content + tag.content)), pidf());
  await assertRefused(() => open(data.content + '\0'.repeat(16)), 'decryption-failed');
  await assertRefused(() => open('short'), 'malformed-cms');
});

test.run();
