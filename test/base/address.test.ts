import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { canonicalAddress, sameAddress } from '../../src/base/address.js';

const PEOPLE = {
  'sip:alice@example.com': ['PRES:%61lice@Example.COM:5061;transport=tls', 'sips:alice@example.com.'],
  'sip:jos%C3%A9@example.com': [
    'sip:jos\u00e9@example.com',
    'sip:jose\u0301@example.com',
    'sip:jose%cc%81@example.com',
  ],
  'sip:bob@xn--bcher-kva.example': ['sip:bob@BÜCHER.example', 'sip:bob@b%C3%BCcher.example'],
  'sip:r&d@[2001:db8::1]': ['sip:r%26d@[2001:DB8:0:0::1]:5060'],
  'sip:jos%E9@example.com': ['sip:jos%e9@example.com'],
  'tel:+15550100;ext=12;isub=a': ['TEL:+1-555-0100;isub=A;ext=1.2', 'tel:%2B1(555)0100;ext=12;isub=a'],
};

test('every spelling of a person comes to one', () => {
  for (const [canonical, spellings] of Object.entries(PEOPLE)) {
    for (const spelling of [canonical, ...spellings]) assert.is(canonicalAddress(spelling), canonical);
  }
});

test('different people stay apart', () => {
  const others = ['sip:Alice@example.com', 'sip:alice@example.com@evil.example', 'sip:%2561lice@example.com'];
  for (const other of [...others, 'sip:alice@example.com#é', 'sip:alice@example.com\\é']) {
    assert.not(sameAddress(other, 'sip:alice@example.com'), other);
  }
});

test('a canonical address is its own canonical form', () => {
  const part = fc.string({ unit: fc.constantFrom(...Array.from('aB%24C3e9.;=+-é\u0301\ud800😀')), minLength: 1 });
  const uri = fc.oneof(
    fc
      .tuple(part, fc.constantFrom('example.com', 'Bücher.example.', 'a..'))
      .map(([user, host]) => `sip:${user}@${host}`),
    fc.stringMatching(/^tel:\+?[\d().-]{1,12}(;ext=[\d-]{1,4})?$/),
  );
  fc.assert(
    fc.property(uri, (each) => assert.is(canonicalAddress(canonicalAddress(each)), canonicalAddress(each))),
    { seed: 1, numRuns: 2000 },
  );
});

test('what a network says of a call is no part of the number, unless it doubts the number', () => {
  assert.is(canonicalAddress('tel:+431;cpc=ordinary;ext=2;verstat=TN-Validation-Passed'), 'tel:+431;ext=2');
  assert.is.not(canonicalAddress('tel:+431;verstat=TN-Validation-Failed'), 'tel:+431');
});

test.run();
