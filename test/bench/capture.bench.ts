// `inspect` against `tshark -Y sip` on a capture that is mostly media. CAPTURE_MB sets its size. Needs GNU time.
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { ip, LINKS, pcapHeader, pcapRecord, segments, udp } from '../inspect/captures/build.js';
import { invite, pidf, sip } from '../inspect/messages.js';
import { ROOT } from '../support/needs.js';
import { scratch } from '../support/processes.js';

const MEGABYTES = Number(process.env.CAPTURE_MB ?? 500);
/** Ten seconds of G.711 in both directions. */
const MEDIA_PACKETS = 1000;

const folder = scratch();
const file = join(folder, 'calls.pcap');
const [, ethernet] = LINKS.ethernet;

/** One call in two goes over TCP. */
function signalling(call) {
  const callId = `call-${call}`;
  const request = invite(pidf({ lat: 44 + call / 1e5, lon: -100 }), { callId, from: `caller${call}` });
  const others = [
    ['SIP/2.0 100 Trying', '1 INVITE'],
    ['SIP/2.0 200 OK', '1 INVITE'],
    ['ACK sip:psap@example.com SIP/2.0', '1 ACK'],
    ['BYE sip:psap@example.com SIP/2.0', '2 BYE'],
    ['SIP/2.0 200 OK', '2 BYE'],
  ].map(([startLine, cseq]) => udp(sip(startLine, { callId, cseq })));
  return [...(call % 2 ? segments(request, 1400, { from: 10_000 + call }) : [udp(request)]), ...others];
}

function writeCapture() {
  const descriptor = openSync(file, 'w');
  const rtp = Buffer.concat([Buffer.from([0x80, 0]), Buffer.alloc(170, 0xd5)]);
  let calls = 0;
  for (let size = writeSync(descriptor, pcapHeader()); size < MEGABYTES * 1e6; calls++) {
    const record = (payload) => pcapRecord(ethernet(ip(payload)), calls * 1000);
    const media = Array(MEDIA_PACKETS).fill(record(udp(rtp, 20_000 + calls * 2, 4000)));
    size += writeSync(descriptor, Buffer.concat([...signalling(calls).map(record), ...media]));
  }
  closeSync(descriptor);
  return calls;
}

function measure(name, command, countOf) {
  const figures = join(folder, 'time');
  const { stdout, status } = spawnSync('/usr/bin/time', ['-f', '%e %U %S %M', '-o', figures, ...command], {
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  if (status !== 0) throw new Error(`${name} failed, or is not installed`);
  const [wall, user, system, kilobytes] = readFileSync(figures, 'utf8').split(' ').map(Number);
  const count = countOf(stdout);
  console.log(
    `${name}: ${count} messages, ${wall} s, ${(user + system).toFixed(1)} s of CPU, ${Math.round(kilobytes * 0.001024)} MB at most`,
  );
  return count;
}

try {
  const calls = writeCapture();
  console.log(`${MEGABYTES} MB, ${calls} calls`);
  const counts = [
    measure('inspect', [process.execPath, join(ROOT, 'dist/cli/main.js'), 'inspect', file], (text) =>
      Number(/\d+/.exec(text)),
    ),
    measure('tshark -Y sip', ['tshark', '-n', '-r', file, '-Y', 'sip'], (text) => text.split('\n').length - 1),
  ];
  if (counts.some((count) => count !== calls * 6)) throw new Error(`There are ${calls * 6} messages.`);
} finally {
  rmSync(file, { force: true });
}
