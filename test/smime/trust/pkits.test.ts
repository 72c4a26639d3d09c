// NIST's path validation suite, PKITS 1.0. Each message is given the CRLs that it carries, under requireCrl.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { constructed, withTag } from '../../../src/smime/asn1/read.js';
import { createUnsealer, parseEntity, readCertificates, readCrls } from '../../../src/smime/index.js';
import { readLayer } from '../../../src/smime/layers.js';
import { needing, shared } from '../../support/needs.js';
import { onBothBackends } from '../backends.js';

const file = (name) => readFileSync(shared('corpus/pkits', name));

/** Each invalid case under the code that its name and section call for. */
const DEFECTS = {
  'untrusted-signer': { 1: [2, 3, 6], 3: [1, 2] },
  'certificate-not-yet-valid': { 2: [1, 2] },
  'certificate-expired': { 2: [5, 6, 7] },
  'certificate-revoked': { 4: [2, 3, 15, 18, 20], 5: [2, 5, 7], 14: [2, 6, 15, 16, 20, 21, 23], 15: [3, 4, 6, 9] },
  'crl-missing': { 4: [1, 5, 6], 14: [3, 8, 9, 11, 12, 14, 17], 15: [1] },
  'crl-invalid': { 4: [4, 21], 7: [4, 5] },
  'crl-expired': { 4: [11, 12], 15: [10] },
  'unknown-critical-extension': { 4: [8, 9, 10], 16: [2] },
  'not-a-ca': { 5: [8], 6: [1, 2, 3] },
  'path-length-exceeded': { 6: [5, 6, 9, 10, 11, 12, 16] },
  'key-usage': { 7: [1, 2] },
  'policy-constraint': { 8: 'all', 9: 'all', 10: 'all', 11: 'all', 12: 'all' },
  'name-constraint': { 13: 'all' },
};

/** Refused, valid or not, for what is not supported: indirect CRLs, and DSA parameters from an intermediate. */
const UNSUPPORTED = {
  'crl-missing': { 14: [24, 25, 26, 27, 28, 29, 30] },
  'unknown-critical-extension': { 14: [31, 32, 33, 34, 35] },
  'unsupported-algorithm': { 1: [5] },
};
const DSA_ON_THE_WEB = { 'unsupported-algorithm': { 1: [4, 6] } };

function codeIn(table, id) {
  const [, section, number] = id.split('.').map(Number);
  return Object.keys(table).find((code) => table[code][section] === 'all' || table[code][section]?.includes(number));
}

async function outcome(name) {
  const entity = parseEntity(file(`smime/${name}`));
  const carried = withTag(readLayer(entity).cms.fields, constructed(1))?.children ?? [];
  try {
    const crls = carried.flatMap(({ raw }) => readCrls(Buffer.from(raw, 'latin1')));
    const trust = readCertificates(file('TrustAnchorRootCertificate.crt'));
    const unsealer = createUnsealer({ trust, crls, requireCrl: true, legacy: true });
    return (await unsealer.unseal(entity, Date.UTC(2005, 5))).signature;
  } catch (error) {
    if (!error.code) throw error;
    return error.code;
  }
}

onBothBackends(needing(test, 'shared'))(
  'each of the 224 messages is accepted, or refused for its own defect',
  async ({ web }) => {
    const rows = file('expected.tsv')
      .toString()
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split('\t'));
    assert.is(rows.length, 224);
    let accepted = 0;
    for (const [id, name, verdict] of rows) {
      const lacking = codeIn(UNSUPPORTED, id) ?? (web ? codeIn(DSA_ON_THE_WEB, id) : undefined);
      const result = await outcome(name);
      assert.is(
        result,
        lacking ?? (verdict === 'valid' ? 'verified' : codeIn(DEFECTS, id)),
        `${id} ${name}: ${result}`,
      );
      if (result === 'verified') accepted++;
    }
    assert.is(accepted, web ? 95 : 96);
  },
);

test.run();
