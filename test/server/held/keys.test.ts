import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseMac } from '../../../src/pidf/held/device.js';
import { readLocationRequest, writeLocationRequest } from '../../../src/pidf/held/request.js';
import { IpRanges, parseIp, parseIpRange } from '../../../src/server/held/ip-ranges.js';
import { portKey } from '../../../src/server/held/keys.js';
import { Wiremap } from '../../../src/server/held/wiremap.js';
import { row } from './rig.js';

const SEEDED = { seed: 5985, numRuns: 200 };

test('a MAC address is one in any usual spelling, and a damaged one is none', () => {
  const spellings = '00:1b:63:04:45:e6 00-1B-63-04-45-E6 001b.6304.45e6 001b-6304-45e6 001b63-0445e6 001B630445E6';
  for (const text of [...spellings.split(' '), '0:1b:63:4:45:e6', ' 00 1b 63 04 45 e6 ', '0x001b630445e6']) {
    assert.is(parseMac(text), '00-1B-63-04-45-E6', text);
  }
  for (const text of ['', '1122334455', '1.12233E+11', '00:1b:63:04:45', '00:1b::04:45:e6', '192.168.100.200']) {
    assert.is(parseMac(text), undefined, text);
  }
});

test('what is no range is refused, and the families stay apart', () => {
  for (const text of [
    '10.1',
    '10.0.0.0/33',
    '10.0.0.0/255.0.255.0',
    '10.0.0.9-10.0.0.1',
    '::1-10.0.0.1',
    'fe80::1%1',
  ]) {
    assert.is(parseIpRange(text), undefined, text);
  }
  const ranges = new IpRanges();
  ranges.add(parseIpRange('::/0'), 6);
  assert.equal([ranges.find(parseIp('::1')), ranges.find(parseIp('0.0.0.1'))], [6, undefined]);
  ranges.add(parseIpRange('0.0.0.0/0'), 4);
  assert.is(ranges.find(parseIp('255.255.255.255')), 4);
});

test('the narrowest range is found, as by looking through them all', () => {
  const byte = fc.nat(255);
  const span = fc.tuple(byte, byte).map((ends) => ends.toSorted((a, b) => a - b));
  const property = fc.property(fc.array(span), byte, (spans, host) => {
    const ranges = new IpRanges();
    for (const [from, to] of spans) ranges.add(parseIpRange(`10.0.0.${from}-10.0.0.${to}`), to - from);
    const widths = spans.filter(([from, to]) => from <= host && host <= to).map(([from, to]) => to - from);
    assert.is(ranges.find(parseIp(`10.0.0.${host}`)) ?? Infinity, Math.min(...widths));
  });
  fc.assert(property, SEEDED);
});

test('ranges of one size may overlap only if they give one place, since neither is the narrower', async () => {
  const of = (lat, ip) => Wiremap.of([row(1, { ip: '10.0.0.100-10.0.0.199' }), row(lat, { ip })]);
  for (const ip of ['10.0.0.1-10.0.0.100', '10.0.0.101-10.0.0.200', '10.0.0.199-10.0.1.42']) {
    assert.match((await of(2, ip).catch((error) => error)).message ?? '', /wiremap\[1\].*overlaps/, ip);
    await of(1, ip);
  }
  for (const ip of ['10.0.0.0-10.0.0.99', '10.0.0.200-10.0.1.43', '10.0.0.150-10.0.0.200']) await of(2, ip);
});

test('a port that a program saved as a decimal number is that port', () => {
  assert.equal(portKey('core', '7.0'), portKey('core', '7'));
  assert.not.equal(portKey('core', '1.10'), portKey('core', '1.1'));
});

test('a request reads back as it was written', () => {
  const mac = fc
    .uint8Array({ minLength: 6, maxLength: 6 })
    .map((bytes) => parseMac(Buffer.from(bytes).toString('hex')));
  const id = fc.record({ type: fc.nat(7), value: fc.uint8Array({ minLength: 1, maxLength: 20 }) });
  const request = fc.record({
    types: fc.shuffledSubarray(['civic', 'geodetic', 'locationURI'], { minLength: 1 }),
    exact: fc.boolean(),
    device: fc.record({ uri: fc.string().map((text) => `x:${text}.`), mac, ip: fc.ipV6() }),
    lldp: fc.array(fc.record({ chassis: id, port: id }), { maxLength: 2 }),
    wifi: fc.array(fc.record({ bssid: mac, serving: fc.boolean(), rcpi: fc.integer() }), { maxLength: 2 }),
  });
  const property = fc.property(request, (written) => {
    const read = readLocationRequest(Buffer.from(writeLocationRequest(written)), 0);
    assert.is(JSON.stringify(read), JSON.stringify(written));
  });
  fc.assert(property, SEEDED);
});

test.run();
