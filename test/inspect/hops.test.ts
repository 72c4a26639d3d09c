import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { explain, inspect } from '../../src/inspect/index.js';
import { cli } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { ip, pcap, udp } from './captures/build.js';
import { CALL, invite, pidf, plainInvite, sip } from './messages.js';

const at = (lat, options = {}) => invite(pidf({ lat, lon: 0 }), options);
const capture = (...hops) => pcap(hops.map(([from, to, message]) => ip(udp(message), { from, to })));
const warningsOf = async (input) => (await inspect(input)).warnings.map(({ code, message }) => `${code}: ${message}`);

const MOVED = capture(
  [1, 2, at(1)],
  [1, 2, at(1)],
  [2, 3, at(1, { vias: ['b', 'phone'] })],
  [3, 4, at(1.001, { vias: ['c', 'b', 'phone'] })],
  [4, 5, plainInvite({ vias: ['d', 'c', 'b', 'phone'] })],
  [5, 4, sip('SIP/2.0 200 OK', { vias: ['d', 'c', 'b', 'phone'] })],
);

test('lists a call, and says at which hop its location changed and was lost', async () => {
  const expected = `Capture: 6 SIP messages in 1 call, 4 with a location.

Call c1 from sip:kim@example.com to urn:service:sos (6 messages)
  1  2026-01-01T00:00:00.000Z  192.0.2.1:5060 -> 192.0.2.2:5060  INVITE urn:service:sos  (sent 2 times)
     1, 0
  3  2026-01-01T00:00:00.002Z  192.0.2.2:5060 -> 192.0.2.3:5060  INVITE urn:service:sos
     1, 0
  4  2026-01-01T00:00:00.003Z  192.0.2.3:5060 -> 192.0.2.4:5060  INVITE urn:service:sos
     1.001, 0  (1 warning)
     ! Changed at 192.0.2.3:5060, between messages 3 and 4:
     !   The shape changed from Point 1, 0 to Point 1.001, 0. Its centre moved 111 m.
  5  2026-01-01T00:00:00.004Z  192.0.2.4:5060 -> 192.0.2.5:5060  INVITE urn:service:sos
     no location  (1 warning)
     ! Lost at 192.0.2.4:5060, between messages 4 and 5:
     !   The location was lost: 1.001, 0.
`;
  assert.fixture((await explain(MOVED)).split('\nOpen a message')[0], expected);
  assert.match(await explain(MOVED, { call: 'c1' }), /^ {2}6 .* 200 OK$/m);
});

test('each branch of a fork is compared with what the proxy received', async () => {
  const forked = capture(
    [1, 2, at(1)],
    [2, 3, plainInvite({ vias: ['b1', 'phone'] })],
    [2, 4, at(1, { vias: ['b2', 'phone'] })],
  );
  const { messages } = await inspect(forked);
  assert.equal(
    messages.map(({ previousHop, differences }) => [previousHop, differences.length]),
    [
      [undefined, 0],
      [1, 1],
      [1, 0],
    ],
  );
});

test('a lost header, a lost permission and a changed rule are differences too', async () => {
  const next = at(1, { vias: ['b', 'phone'] });
  for (const [changed, words] of [
    [next.replace(/Geolocation: .*\r\n/, ''), 'The Geolocation header that points at the location was lost.'],
    [next.replace('Routing: yes', 'Routing: no'), 'Routing on the location changed from allowed to not allowed.'],
    [
      invite(pidf({ lat: 1, lon: 0, retransmit: false }), { vias: ['b', 'phone'] }),
      'Retransmission changed from allowed to not allowed.',
    ],
    [next.replace('</presence>', '</presenze>'), 'The location can no longer be read.'],
  ]) {
    assert.match((await warningsOf(at(1) + changed)).at(-1), `at b.example, between messages 1 and 2. ${words}`);
  }
});

test('a back-to-back agent continues a call under a new Call-ID, but only for the same unanswered caller', async () => {
  const leg = (options = {}) => plainInvite({ callId: 'c2', vias: ['pbx'], ...options });
  const log = `<--- Received from UDP:192.0.2.1:5060 --->\n${at(1)}\n<--- Transmitting to UDP:192.0.2.3:5060 --->\n${leg()}`;
  for (const input of [log, capture([1, 2, at(1)], [2, 3, leg()])]) {
    assert.match(await explain(input), /in 1 call[^]*goes on as c2[^]*! Lost/);
  }
  for (const input of [
    capture([1, 2, at(1)], [2, 3, leg({ from: 'lee' })]),
    capture([1, 2, at(1)], [1, 2, leg()]),
    capture([1, 2, at(1)], [2, 1, sip('SIP/2.0 486 Busy')], [2, 3, leg()]),
    capture([1, 2, at(1)], [1, 2, at(2, { cseq: '2 INVITE' })]),
  ]) {
    assert.equal(await warningsOf(input), []);
  }
});

test('a message that the capture cut short blames no hop', async () => {
  for (const length of [260, 420, 900]) {
    const next = at(1, { vias: ['b', 'phone'] }).slice(0, length);
    const { warnings, messages } = await inspect(capture([1, 2, at(1)], [2, 3, next]));
    assert.equal([warnings.at(-1).code, messages[1].differences], ['message-cut', []], next);
  }
});

test('a message or a call that is not there is refused', async () => {
  await assertRefused(() => inspect(MOVED, { message: 7 }), 'no-such-message');
  await assertRefused(() => inspect(MOVED, { call: 'c9' }), 'no-such-message');
});

test('the command opens one message, and prints what it read before it fails on a cut capture', async () => {
  const [opened, cut] = await Promise.all([
    cli(['inspect', '-', '--message', '4'], { input: MOVED }),
    cli(['inspect', '-', '--json'], { input: MOVED.subarray(0, -1) }),
  ]);
  assert.match(opened.stdout, /^Message 4, frame 4, [^]*Point +1.001, 0\n[^]*location-changed/);
  assert.equal([opened.status, cut.status, JSON.parse(cut.stdout).messages.length], [0, 1, 5]);
  assert.match(cut.stderr, /cut short after frame 5.*\[capture-truncated\]/);
});

test('convert takes a log or capture that holds one location', async () => {
  const convert = (input, ...flags) => cli(['convert', '-', '--to', 'geojson', ...flags], { input });
  const [same, several, chosen] = await Promise.all([
    convert([CALL[2], at(1), at(1, { vias: ['b', 'phone'] })].map((raw) => JSON.stringify({ raw })).join('\n')),
    convert(MOVED),
    convert(MOVED, '--message', '4'),
  ]);
  const positions = ({ stdout }) => JSON.parse(stdout).features.map(({ geometry }) => geometry.coordinates);
  assert.equal([positions(same), positions(chosen)], [[[0, 1]], [[0, 1.001]]]);
  assert.match(several.stderr, /Messages 1 and 4 hold different locations.*--message.*\[several-locations\]/);
});

test.run();
