import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { brotliCompressSync, constants, deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocket, WebSocketServer } from 'ws';
import { explain, inspect } from '../../../src/inspect/index.js';
import { CALL, FOUND, found, inPieces, invite, pidf, sip } from '../messages.js';
import { fragments, ip, LINKS, pcap, pcapng, segments, tcp, udp } from './build.js';

const STREAM = CALL.join('\r\n\r\n');
const overTcp = (stream, size = 500, ports = {}) => segments(stream, size, ports).map((each) => ip(each));
const read = async (packets, options?) => found(await inspect(pcap(packets), options));

test('every link, IP version and file format gives the same messages', async () => {
  for (const [name, link] of Object.entries(LINKS)) {
    for (const [version, source] of [
      [4, '192.0.2.1:5060'],
      [6, '[2001:db8::1]:5060'],
    ]) {
      for (const file of [pcap, pcapng]) {
        const result = await inspect(
          inPieces(
            file(
              CALL.map((each) => ip(udp(each), { version })),
              link,
            ),
            61,
          ),
          { limits: { maxBytes: 4000 } },
        );
        assert.equal(found(result), FOUND, `${name} ${version} ${file.name}`);
        const [, second] = result.messages;
        assert.equal([second.place, second.time, second.source], ['frame 2', '2026-01-01T00:00:00.001Z', source]);
      }
    }
  }
  assert.equal(found(await inspect(gzipSync(pcap(overTcp(STREAM))))), FOUND);
});

/** In any order, and some twice. */
const disorder = (packets, random) =>
  [...packets, ...packets.filter(() => random.next().value % 4 === 0)]
    .map((packet) => [random.next().value, packet])
    .sort(([a], [b]) => a - b)
    .map(([, packet]) => packet);
const randoms = fc.infiniteStream(fc.noBias(fc.nat()));
const version = fc.constantFrom(4, 6);

test('segments and their fragments give the same result in any order, with repeats, and with no SYN', async () => {
  const property = async (size, eighths, first, hasSyn, version, random) => {
    const packets = segments(STREAM, size, { first })
      .slice(hasSyn ? 0 : 1)
      .flatMap((segment, id) => fragments(segment, 8 * eighths, id, { version }));
    assert.equal(await read(disorder(packets, random)), FOUND);
  };
  const first = fc.oneof(fc.nat(), fc.integer({ min: 2 ** 32 - 3000, max: 2 ** 32 - 1 }));
  const sizes = [fc.integer({ min: 5, max: 1500 }), fc.integer({ min: 3, max: 200 })];
  await fc.assert(fc.asyncProperty(...sizes, first, fc.boolean(), version, randoms, property), {
    seed: 793,
    numRuns: 60,
  });
});

test('fragments of datagrams give the same result in any order, with repeats', async () => {
  const property = async (eighths, version, random) => {
    const packets = CALL.flatMap((message, id) =>
      disorder(fragments(udp(message), 8 * eighths, id, { version }), random),
    );
    assert.equal(await read(packets), FOUND);
  };
  await fc.assert(fc.asyncProperty(fc.integer({ min: 1, max: 16 }), version, randoms, property), {
    seed: 791,
    numRuns: 40,
  });
});

test('segments that are sent again in other sizes overlap harmlessly', async () => {
  const [small, large] = [overTcp(STREAM, 100), overTcp(STREAM, 333)];
  assert.equal(await read([...small.filter((_, i) => i % 3 !== 1), ...large]), FOUND);
});

test('what is missing spoils only its own message, and is said', async () => {
  const packets = overTcp(STREAM, 100);
  const without = (index) => read(packets.filter((_, i) => i !== index));
  const rest = FOUND.places.slice(1);
  assert.equal(await without(1), { messages: FOUND.messages.slice(1), places: rest, warnings: ['message-unreadable'] });
  const { messages, places, warnings } = await without(9);
  assert.equal([messages, places, warnings.at(-1)], [FOUND.messages, rest, 'message-cut']);
  assert.equal((await read(fragments(udp(CALL[0]), 400, 1).slice(0, -1))).warnings, ['message-unreadable']);
  assert.equal(
    (await read([ip(udp(`HEP3....${CALL[0]}`)), ip({ protocol: 132, data: Buffer.from(CALL[0]) })])).warnings.length,
    2,
  );
  assert.is((await inspect(pcap([ip(udp(CALL[0]))], [105, (packet) => packet]))).error.code, 'capture-link-type');
});

test('ports and identifiers that are used again start anew', async () => {
  const [one, two] = [1, 2].map((lat) => invite(pidf({ lat, lon: 0 }), { callId: `c${lat}` }));
  for (const packets of [
    [...overTcp(one, 500, { first: 9000 }), ...overTcp(two, 500, { first: 9100 })],
    [...overTcp(one, 500, { first: 9000 }), ...overTcp(two, 500, { first: 1000 }).slice(1)],
    [...fragments(udp(one), 400, 7), ...fragments(udp(two), 400, 7)],
  ]) {
    assert.equal((await read(packets)).places, ['1, 0', '2, 0']);
  }
});

test('a gap is given up once 2 MiB wait behind it, and more streams than the limit lose nothing whole', async () => {
  const filler = '\r\n'.repeat(1_200_000);
  const [syn, , ...late] = overTcp(`${'\r\n'.repeat(30_000)}${filler}${CALL[0]}`, 60_000);
  const crowd = Array.from({ length: 20_001 }, (_, from) => ip(tcp('x', 1, { from }), { from: 9 }));
  const result = await read([syn, ...late, ip(tcp(CALL[3], 1, { from: 7 })), ...crowd]);
  assert.equal([result.places, result.warnings], [FOUND.places, []]);
});

/** What a client of the ws package really sends, taken from a relay on loopback. */
async function webSocketBytes(perMessageDeflate) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate });
  await once(server, 'listening');
  const sent = [];
  const relay = createServer((socket) => {
    socket.on('data', (chunk) => sent.push(chunk));
    socket.pipe(connect(server.address().port, '127.0.0.1')).pipe(socket);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${relay.address().port}`, 'sip', {
    perMessageDeflate: { threshold: 0 },
  });
  await once(client, 'open');
  for (const message of CALL) {
    client.send(message.slice(0, 90), { fin: false });
    client.ping();
    client.send(message.slice(90));
  }
  client.close();
  await once(client, 'close');
  server.close();
  relay.close();
  return Buffer.concat(sent);
}

test('reads a WebSocket, compressed or not, and one whose handshake was not captured', async () => {
  const [plain, compressed] = [await webSocketBytes(false), await webSocketBytes(true)];
  assert.ok(compressed.length < plain.length / 2);
  for (const stream of [plain, compressed]) {
    for (const size of [1, 7, 1400]) assert.equal(await read(overTcp(stream, size)), FOUND);
  }
  assert.equal(await read(overTcp(plain.subarray(plain.indexOf('\r\n\r\n') + 4)).slice(1)), FOUND);
});

test('reads HELD and LoST over HTTP, and takes no boundary for a location', async () => {
  const lost = (name, inside) => `<${name} xmlns="urn:ietf:params:xml:ns:lost1">${inside}</${name}>`;
  const point = (lat) =>
    `<Point xmlns="http://www.opengis.net/gml" srsName="urn:ogc:def:crs:EPSG::4326"><pos>${lat} 0</pos></Point>`;
  const held = `<locationResponse xmlns="urn:ietf:params:xml:ns:geopriv:held">${pidf({ lat: 2, lon: 0 }).replace(/<\?.*\?>/, '')}</locationResponse>`;
  const sized = (head, body) =>
    Buffer.concat([`${head}\r\nContent-Length: ${body.length}\r\n\r\n`, body].map((each) => Buffer.from(each)));
  const chunks = held.match(/[^]{1,200}/g).map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`);
  const stream = Buffer.concat([
    sized('POST /lost HTTP/1.1', lost('findService', `<location>${point(1)}</location>`)),
    sized('HTTP/1.1 200 OK', `<html>${CALL[0]}</html>`),
    Buffer.from(`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${chunks.join('')}0\r\n\r\n`),
    sized('HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nContent-Encoding: gzip', gzipSync(held)),
    Buffer.from(
      `HTTP/1.0 200 OK\r\n\r\n${lost('findServiceResponse', `<mapping><serviceBoundary>${point(3)}</serviceBoundary><uri>sip:psap@example.com</uri></mapping>`)}`,
    ),
  ]);
  const capture = pcap(overTcp(stream, 90));
  assert.equal(found(await inspect(capture)), { messages: [], places: ['1, 0', '2, 0', '2, 0'], warnings: [] });
  assert.match(await explain(capture), 'a LoST answer that maps to sip:psap@example.com');
});

test('reads an HTTP body under Brotli, and counts one in a coding that it lacks', async () => {
  const answer = (coding, body) =>
    Buffer.concat([
      Buffer.from(`HTTP/1.0 200 OK\r\nContent-Type: text/xml\r\nContent-Encoding: ${coding}\r\n\r\n`),
      body,
    ]);
  assert.equal((await read(overTcp(answer('br', brotliCompressSync(pidf()))))).places, ['0, 0']);
  assert.equal((await read(overTcp(answer('zstd', Buffer.alloc(9))))).warnings, ['message-unreadable']);
});

test('a lost segment is said, even if it held a whole message and no more', async () => {
  let sequence = 1;
  const packets = CALL.map((each) => ip(tcp(each, (sequence += Buffer.byteLength(each)) - Buffer.byteLength(each))));
  assert.equal(await read(packets), FOUND);
  assert.equal((await read(packets.filter((_, i) => i !== 2))).warnings, ['message-unreadable']);
});

test('a snapshot length that leaves no start line is said', async () => {
  for (const packet of [ip(udp(CALL[0])), ip(tcp(CALL[0], 1))]) {
    assert.match(await explain(pcap([packet.subarray(0, 54)])), 'snapshot length');
  }
});

test('a compressed WebSocket that began before the capture is read if it can be, and else is said', async () => {
  const frame = (options) => {
    const payload = deflateRawSync(CALL[0], { ...options, finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4);
    return [ip(tcp(Buffer.concat([Buffer.from([0xc1, 126, payload.length >> 8, payload.length & 255]), payload]), 1))];
  };
  assert.equal((await read(frame({}))).places, ['44.5, -100.4']);
  assert.equal((await read(frame({ dictionary: Buffer.from(CALL[3]) }))).warnings, ['message-unreadable']);
});

test('an archive or a capture of another format is refused by name, and not searched as a log', async () => {
  for (const [start, advice] of [
    ['snoop\0\0\0', 'editcap'],
    ['GMBU\0\x02', 'editcap'],
    ['\x34\xcd\xb2\xa1', 'editcap'],
    [`${'a.pcap'.padEnd(257, '\0')}ustar`, 'Unpack'],
    ['PK\x03\x04', 'Unpack'],
    ['\xfd7zXZ\0', 'Unpack'],
  ]) {
    const file = Buffer.concat([Buffer.from(start, 'latin1'), pcap([ip(udp(CALL[0]))])]);
    assert.match(
      await explain(file).catch(({ code, message }) => `${code} ${message}`),
      new RegExp(`^unrecognised-input.*${advice}`),
    );
  }
});

test('says that TLS is encrypted', async () => {
  const text = await explain(pcap(overTcp(Buffer.from([0x16, 3, 1, 0, 2, 1, 0]), 500, { to: 5061 })));
  assert.match(text, /from 192.0.2.1:40000 to 192.0.2.2:5061 is encrypted/);
});

test('a capture that is cut short or damaged gives what stands before, and a coded error', async () => {
  const packets = CALL.map((each) => ip(udp(each)));
  for (const file of [pcap, pcapng]) {
    const whole = file(packets);
    const cut = await inspect(whole.subarray(0, -9));
    assert.equal([cut.messages.length, cut.locations.length, cut.error.code], [3, 1, 'capture-truncated']);
    const damaged = await inspect(Buffer.concat([whole, Buffer.alloc(40, 0xee)]));
    assert.equal([damaged.messages.length, damaged.error.code], [4, 'capture-damaged']);
  }
});

test('any mutation gives a result or a coded error', async () => {
  const packets = [
    ...overTcp(STREAM, 200),
    ...fragments(udp(CALL[0]), 160, 1, { version: 6 }),
    ...overTcp(await webSocketBytes(true), 99, { from: 1 }),
  ];
  const property = async (file, changes, length) => {
    const bytes = file(packets).subarray(0, length);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    await explain(bytes).catch((error) => assert.is(error.name, 'GeopresenceError', error.stack));
  };
  const changes = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(255)), { maxLength: 40, size: 'max' });
  const length = fc.noBias(fc.integer({ min: 1, max: 16_000 }));
  await fc.assert(fc.asyncProperty(fc.constantFrom(pcap, pcapng), changes, length, property), {
    seed: 1,
    numRuns: 300,
  });
});

test('text from a capture cannot steer the terminal', async () => {
  const hostile = '\x7f\x9b2J\u202e';
  const capture = pcap([
    ip(udp(sip(`SIP/2.0 200 ${hostile}`, { callId: hostile, from: hostile }))),
    ip(udp(sip('SIP/2.0 200 \x1b[2J'))),
    ...overTcp(
      `HTTP/1.0 200 \x1b]0;x\x07\r\n\r\n${pidf({ info: `<ca:civicAddress><ca:A3>a&#x9b;</ca:A3></ca:civicAddress>` })}`,
    ),
  ]);
  for (const message of [undefined, 1, 2]) {
    assert.not.match(await explain(capture, { message }), /[\0-\x09\x0b-\x1f\x7f-\x9f\u202e]/);
  }
});

test.run();
