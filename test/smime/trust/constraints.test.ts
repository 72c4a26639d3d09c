// What NIST's suite leaves out: SIP names, constraints on a root, and sizes.
import { test } from 'uvu';
import { constructed, primitive } from '../../../src/smime/asn1/read.js';
import { encode, oid, sequence } from '../../../src/smime/asn1/write.js';
import { EXTENSION_OIDS } from '../../../src/smime/certificates/extensions.js';
import { DNS_NAME, EMAIL, IP_ADDRESS, OTHER_NAME, URI } from '../../../src/smime/certificates/general-name.js';
import { extension } from '../../../src/smime/certificates/write.js';
import { onBothBackends } from '../backends.js';
import { authority, issue, trusting } from '../odd-pki.js';

const both = onBothBackends(test);
const root = await authority(undefined, 'Root');
const { accepted, refused } = trusting(root);
const [PERMITTED, EXCLUDED] = [constructed(0), constructed(1)];

const confined = (issuer, kind, form, ...bases) => {
  const subtrees = encode(kind, ...bases.map((base) => sequence(encode(form, base))));
  return authority(issuer, 'Company', {
    extensions: [extension(EXTENSION_OIDS.nameConstraints, sequence(subtrees), true)],
  });
};
const holder = (ca, form, ...names) =>
  issue(ca, 'Holder', {
    extensions: [extension(EXTENSION_OIDS.subjectAltName, sequence(...names.map((name) => encode(form, name))))],
  });

both('a URI constraint holds for the host of a SIP address, in any spelling', async () => {
  const [permits, excludes] = [
    await confined(root, PERMITTED, URI, 'example.com'),
    await confined(root, EXCLUDED, URI, 'example.com'),
  ];
  for (const uri of [
    'sip:a@example.com',
    'pres:a@EXAMPLE.com.',
    'sips:a@ex%61mple.com:5061;x=@b.example',
    'sip:example.com',
  ]) {
    await accepted(await holder(permits, URI, uri));
    await refused('name-constraint', await holder(excludes, URI, uri));
  }
  for (const uri of [
    'sip:a@sub.example.com',
    'sip:a@notexample.com',
    'sip:example.com@b.example',
    'sip:a@b.example;x=@example.com',
  ]) {
    await refused('name-constraint', await holder(permits, URI, 'sip:a@example.com', uri));
    await accepted(await holder(excludes, URI, uri));
  }
  for (const uri of ['tel:+15550100', 'sip:a@192.0.2.1', 'sip:a@b.example\0']) {
    for (const ca of [permits, excludes]) await refused('name-constraint', await holder(ca, URI, uri));
  }
});

both('each form of name has its own rule', async () => {
  const upn = oid('1.3.6.1.4.1.311.20.2.3');
  for (const [form, base, inside, outside] of [
    [URI, '.example.com', 'sip:a@eu.example.com', 'sip:a@example.com'],
    [DNS_NAME, 'example.com', 'sip.Example.com', 'myexample.com'],
    [EMAIL, 'a@example.com', 'a@EXAMPLE.com', 'b@example.com'],
    [IP_ADDRESS, '\xc0\0\x02\0\xff\xff\xff\0', '\xc0\0\x02\x07', '\xc0\0\x03\x07'],
    [OTHER_NAME, upn, oid('1.2.3'), upn],
  ]) {
    const ca = await confined(root, PERMITTED, form, base);
    await accepted(await holder(ca, form, inside));
    await refused('name-constraint', await holder(ca, form, outside));
  }
});

both("a root's own constraints bind", async () => {
  const company = await confined(undefined, PERMITTED, URI, 'example.com');
  await trusting(company).accepted(await holder(company, URI, 'sip:a@example.com'));
  await trusting(company).refused('name-constraint', await holder(company, URI, 'sip:a@other.example'));
});

both("a root's constraints bind when the whole chain is trusted", async () => {
  const company = await confined(root, PERMITTED, URI, 'example.com');
  const branch = await authority(company, 'Branch');
  const trust = [branch, company, root].map(({ certificate }) => certificate);
  const stranger = await holder(branch, URI, 'sip:a@b.example');
  await accepted(await holder(branch, URI, 'sip:a@example.com'), { trust });
  await refused('name-constraint', stranger, { trust });
  await accepted(stranger, { trust: [branch.certificate] });
});

both('a URI constraint that is no host name does not let everything pass', async () => {
  for (const base of ['sip:example.com', 'https://example.com', '@example.com']) {
    const ca = await confined(root, EXCLUDED, URI, base);
    await refused('name-constraint', await holder(ca, URI, 'sip:a@example.com'));
  }
});

both('too many names under too many constraints are refused', async () => {
  const hosts = Array.from({ length: 200 }, (_, i) => `h${i}.example`);
  await refused('smime-limit', await holder(await confined(root, PERMITTED, DNS_NAME, ...hosts), DNS_NAME, ...hosts));
});

both('mappings that would make a policy tree of 30 to the power of 6 nodes are evaluated', async () => {
  const ids = Array.from({ length: 30 }, (_, i) => oid(`1.2.3.${i}`));
  const policies = (list) => extension(EXTENSION_OIDS.certificatePolicies, sequence(...list.map((id) => sequence(id))));
  const extensions = [
    policies(ids),
    extension(
      EXTENSION_OIDS.policyMappings,
      sequence(...ids.flatMap((from) => ids.map((to) => sequence(from, to)))),
      true,
    ),
    extension(EXTENSION_OIDS.policyConstraints, sequence(encode(primitive(0), '\0')), true),
  ];
  let ca = root;
  for (let level = 0; level < 6; level++) ca = await authority(ca, `Level ${level}`, { extensions });
  const signer = async (id) => ({ ...(await issue(ca, 'Alice', { extensions: [policies([id])] })), chain: [] });
  const certificates = [ca.certificate, ...ca.chain];
  await accepted(await signer(ids[7]), { certificates });
  await refused('policy-constraint', await signer(oid('1.2.4')), { certificates });
});

test.run();
