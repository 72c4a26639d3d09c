// Captures that others published, and logs that real programs write.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createReadStream, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { explain, inspect } from '../../src/inspect/index.js';
import { findProgram, needing, peer, shared } from '../support/needs.js';
import { freePort, scratch, start } from '../support/processes.js';
import { fragments, ip, LINKS, pcap, pcapng, segments, udp } from './captures/build.js';
import { CALL, FOUND, found, invite, pidf } from './messages.js';

const PLACES = {
  'civic.pcap': /10 TEST Ave/,
  'held-dereference.pcap': /^-34.407, 150.88001$/,
  'lab-run.pcapng': /^40.716683, -73.990698$/,
  'nested-multipart.pcap': /^50.6199, 26.2516$/,
  'notify-udp.pcap': /^30.605485, -96.341423 within 30 m$/,
  'six-hops.pcap': /^40.716683, -73.990698$/,
};

const output = async (program, ...args) => (await start(program, args).done).stdout;

function saved(capture) {
  const file = join(scratch(), 'call.pcap');
  writeFileSync(file, capture);
  return file;
}

async function assertAsTshark(file, gaps = 0) {
  const fields = ['frame.number', 'sip.Call-ID', 'sip.CSeq', 'sip.r-uri', 'sip.Status-Code'].flatMap((name) => [
    '-e',
    name,
  ]);
  const rows = await output('tshark', '-n', '-r', file, '-Y', 'sip', '-T', 'fields', ...fields);
  const result = await inspect(createReadStream(file));
  const own = result.messages.map(({ place, callId, cseq, startLine }) => {
    const [first, second] = startLine.split(' ');
    return `${[place.slice(6), callId, cseq, ...(/^\d/.test(first) ? ['', first] : [second, ''])].join('\t')}\n`;
  });
  assert.fixture(own.join(''), rows, file);
  assert.equal([own.length > 0, result.unreadable, result.error], [true, gaps, undefined], file);
  return result;
}

needing(
  test,
  'shared',
  'tshark',
)('each published capture gives its place, and the messages that tshark finds', async () => {
  assert.equal(readdirSync(shared('corpus', 'captures')), Object.keys(PLACES));
  for (const [name, place] of Object.entries(PLACES)) {
    // At frame 17 of civic.pcap, tshark too says "Previous segment not captured".
    const result = await assertAsTshark(shared('corpus', 'captures', name), name === 'civic.pcap' ? 1 : 0);
    assert.match(found(result).places[result.selected], place);
  }
});

needing(test, 'tshark')('tshark reads the captures that these tests build as inspect does', async () => {
  const packets = [
    ...segments(CALL[0], 300).map((segment) => ip(segment)),
    ...CALL.flatMap((message, id) => fragments(udp(message), 160, id, { version: id % 2 ? 4 : 6 })),
  ];
  await assertAsTshark(
    saved(
      Buffer.concat(
        Object.values(LINKS).map((link, i) => pcapng(i === 0 ? packets : CALL.map((each) => ip(udp(each))), link)),
      ),
    ),
  );
});

const inSegments = () =>
  saved(pcap(CALL.flatMap((message, i) => segments(message, 410, { from: 4000 + i })).map((each) => ip(each))));
// These programs show each byte beyond ASCII as a dot.
const DOTTED = { ...FOUND, places: [FOUND.places[0], '#101, Sch..rding, AT'], warnings: ['log-lossy'] };

needing(test, 'ngrep')('reads each layout of ngrep, with messages in several segments', async () => {
  const file = inSegments();
  for (const flags of [
    [],
    ['-q', '-t'],
    ['-W', 'byline'],
    ['-q', '-t', '-W', 'byline'],
    ['-W', 'single'],
    ['-W', 'none'],
  ]) {
    const result = await inspect(await output('ngrep', ...flags, '-I', file));
    assert.equal(found(result), DOTTED, flags.join(' '));
    assert.is(result.messages[0].source, '192.0.2.1:4000');
  }
});

needing(test, 'tshark')('reads a stream that tshark followed', async () => {
  const file = saved(pcap(segments(CALL.join(''), 170).map((each) => ip(each))));
  assert.equal(
    found(await inspect(await output('tshark', '-n', '-q', '-r', file, '-z', 'follow,tcp,ascii,0'))),
    DOTTED,
  );
});

needing(test, 'kamailio')("finds in Kamailio's log that it took the location out", async () => {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const [port, folder] = [await freePort(), scratch()];
  const config = [
    '-f',
    peer('kamailio/stripping-proxy.cfg'),
    '-A',
    `NEXT_HOP="sip:127.0.0.1:${socket.address().port}"`,
  ];
  const running = ['-DD', '-E', '-n', '1', '-Y', folder, '-w', folder, '-l', `udp:127.0.0.1:${port}`];
  const kamailio = start(findProgram('kamailio'), [...config, ...running]);
  // As a caller does, until it gets through.
  const repeat = setInterval(() => socket.send(invite(pidf({ lat: 44.5, lon: -100.4 })), port, '127.0.0.1'), 100);
  try {
    await kamailio.printed(/sending to[^]*v=0/);
  } finally {
    clearInterval(repeat);
    socket.close();
  }
  const { stderr: log } = await kamailio.stop();
  const { locations, messages, warnings } = await inspect(log);
  assert.equal(locations[0].shapes[0].center, { lat: 44.5, lon: -100.4 });
  assert.equal(
    [messages.length, warnings.map(({ code }) => code)],
    [log.match(/^.*INVITE urn/gm).length, ['location-lost']],
  );
  assert.match(await explain(log), /Lost at 127.0.0.1, between messages 1 and 2/);
});

test.run();
