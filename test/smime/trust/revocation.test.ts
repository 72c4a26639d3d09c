import { test } from 'uvu';
import { constructed, primitive } from '../../../src/smime/asn1/read.js';
import { encode, integer, sequence } from '../../../src/smime/asn1/write.js';
import { EXTENSION_OIDS } from '../../../src/smime/certificates/extensions.js';
import { URI } from '../../../src/smime/certificates/general-name.js';
import { extension } from '../../../src/smime/certificates/write.js';
import { onBothBackends } from '../backends.js';
import { DAY } from '../fixtures.js';
import { authority, crl, issue, NOW, trusting } from '../odd-pki.js';

const both = onBothBackends(test);
const root = await authority(undefined, 'Root');
const middle = await authority(root, 'Middle');
const alice = await issue(middle, 'Alice');
const { accepted, refused } = trusting(root);
const STALE = { until: NOW - 1000 };
const [HOLD, REMOVE] = [6, 8];

const byKeyOf = ({ certificate }) =>
  extension(EXTENSION_OIDS.authorityKeyIdentifier, sequence(encode(primitive(0), certificate.x509.keyId)));
const point = (name) =>
  sequence(encode(constructed(0), encode(constructed(0), encode(URI, `http://ca.example/${name}`))));
const serving = (name) => extension(EXTENSION_OIDS.issuingDistributionPoint, point(name), true);
const delta = extension(EXTENSION_OIDS.deltaCrlIndicator, integer(1), true);

both('a revoked signer or intermediate is refused', async () => {
  await accepted(alice, { crls: [await crl(root, []), await crl(middle, [await issue(middle, 'Bob')])] });
  await refused('certificate-revoked', alice, { crls: [await crl(middle, []), await crl(middle, [alice])] });
  await refused('certificate-revoked', alice, { crls: [await crl(root, [middle])] });
  await accepted(alice, { crls: [await crl(root, [alice])] });
});

both('a CA that is trusted beside its issuer is still checked against its CRLs', async () => {
  const upper = await authority(root, 'Upper');
  const lower = await authority(upper, 'Lower');
  const signer = await issue(lower, 'Signer');
  const trust = [root, upper, lower].map(({ certificate }) => certificate);
  const crls = [await crl(upper, []), await crl(lower, [])];
  await refused('certificate-revoked', signer, { trust, crls: [...crls, await crl(root, [upper])] });
  await refused('crl-missing', signer, { trust, crls, requireCrl: true });
  await accepted(signer, { trust, crls: [...crls, await crl(root, [])], requireCrl: true });
});

both('two trusted CAs that certify only each other are roots', async () => {
  const [east, west] = [await authority(undefined, 'East'), await authority(undefined, 'West')];
  const crossed = [
    await authority(west, 'East', { keys: east.keys }),
    await authority(east, 'West', { keys: west.keys }),
  ];
  await accepted(await issue(east, 'Signer'), { trust: crossed.map(({ certificate }) => certificate) });
});

both('a CRL that is forged or out of date is not relied on', async () => {
  const [forged, stale, good] = [
    await crl(middle, [], { key: alice.key }),
    await crl(middle, [], STALE),
    await crl(middle, []),
  ];
  await refused('crl-invalid', alice, { crls: [forged, good] });
  await refused('crl-expired', alice, { crls: [stale] });
  await accepted(alice, { crls: [stale, good] });
});

both("a CRL under the CA's new key counts, however that key is certified", async () => {
  for (const renewed of [await authority(root, 'Middle'), await authority(middle, 'Middle')]) {
    for (const extensions of [[], [byKeyOf(renewed)]]) {
      const [listing, empty] = [await crl(renewed, [alice], { extensions }), await crl(renewed, [], { extensions })];
      const certificates = [renewed.certificate];
      await refused('certificate-revoked', alice, { certificates, crls: [listing] });
      await refused('crl-invalid', alice, { crls: [listing] });
      await accepted(alice, { certificates, crls: [empty, await crl(root, [])], requireCrl: true });
    }
  }
  const newRoot = await authority(undefined, 'Root');
  const trust = [root.certificate, newRoot.certificate];
  await refused('certificate-revoked', alice, {
    trust,
    crls: [await crl(newRoot, [middle], { extensions: [byKeyOf(newRoot)] })],
  });
});

both('a namesake under another root covers nothing', async () => {
  const other = await authority(undefined, 'Other');
  const namesake = await authority(other, 'Middle');
  const crls = [
    await crl(root, []),
    await crl(other, []),
    await crl(namesake, [], { extensions: [byKeyOf(namesake)] }),
  ];
  const options = { trust: [root.certificate, other.certificate], certificates: [namesake.certificate], crls };
  await accepted(alice, options);
  await refused('crl-invalid', alice, { ...options, requireCrl: true });
});

both('a fresh CRL for another distribution point does not stand in for one that has run out', async () => {
  const bob = await issue(middle, 'Bob', {
    extensions: [extension(EXTENSION_OIDS.crlDistributionPoints, sequence(point('b')))],
  });
  const list = (name, options?) => crl(middle, [], { extensions: [serving(name)], ...options });
  await refused('crl-expired', bob, { crls: [await list('b', STALE), await list('c')] });
  await accepted(bob, { crls: [await list('b'), await list('c', STALE)] });
  await refused('crl-missing', bob, { crls: [await crl(root, []), await list('c')], requireCrl: true });
});

both('requireCrl wants a current CRL for every certificate below the root', async () => {
  const [upper, lower, early] = [
    await crl(root, []),
    await crl(middle, []),
    await crl(middle, [], { from: NOW + 1000 }),
  ];
  await accepted(alice, { crls: [upper, lower], requireCrl: true });
  for (const crls of [[], [upper], [lower], [upper, early]])
    await refused('crl-missing', alice, { crls, requireCrl: true });
});

both('a later CRL lifts a hold, and never a revocation', async () => {
  const held = await crl(middle, [alice], { reason: HOLD });
  const later = (options?) => crl(middle, [], { from: NOW - DAY, ...options });
  await accepted(alice, { crls: [held, await later()] });
  for (const other of [
    { from: NOW - 3 * DAY },
    STALE,
    { extensions: [serving('c')] },
    { extensions: [delta] },
    { key: alice.key },
  ]) {
    await refused('certificate-revoked', alice, { crls: [held, await later(other)] });
  }
  await accepted(alice, {
    crls: [held, await crl(middle, [alice], { from: NOW - DAY, reason: REMOVE, extensions: [delta] })],
  });
  await refused('certificate-revoked', alice, { crls: [await crl(middle, [alice]), await later()] });
});

both('a delta adds to a complete CRL, and does not replace it', async () => {
  const [complete, extensions] = [await crl(middle, []), [delta]];
  await refused('certificate-revoked', alice, { crls: [complete, await crl(middle, [alice], { extensions })] });
  await refused('crl-missing', alice, { crls: [await crl(middle, [], { extensions })] });
});

test.run();
