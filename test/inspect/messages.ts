// SIP messages for the tests of logs and captures.
import { describeLocation } from '../../src/location/index.js';
import { located } from '../support/documents.js';

const EXPIRY = Date.parse('2099-01-01T00:00:00Z');
const point = (lat, lon) =>
  `<gml:Point srsName="urn:ogc:def:crs:EPSG::4326">\n  <gml:pos>${lat} ${lon}</gml:pos>\n</gml:Point>`;

export const pidf = ({ lat = 0, lon = 0, ...options } = {}) =>
  located('pres:kim@example.com', { expiry: EXPIRY, info: point(lat, lon), ...options });

/** A message as it is on the wire. `vias` names the hosts, the topmost first. */
export function sip(
  startLine,
  { callId = 'c1', cseq = '1 INVITE', from = 'kim', vias = ['phone'], headers = [], body = '' } = {},
) {
  const lines = [
    startLine,
    ...vias.map((host) => `Via: SIP/2.0/UDP ${host}.example;branch=z9hG4bK${host}${callId}`),
    `From: "K" <sip:${from}@example.com>;tag=1`,
    'To: <urn:service:sos>',
    `Call-ID: ${callId}`,
    `CSeq: ${cseq}`,
    ...headers,
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  return `${lines.join('\r\n')}\r\n\r\n${body}`;
}

const SDP = 'v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n';
const START = 'INVITE urn:service:sos SIP/2.0';

export const invite = (xml = pidf(), options = {}) =>
  sip(START, {
    headers: [
      'Geolocation: <cid:l@example.com>',
      'Geolocation-Routing: yes',
      'Content-Type: multipart/mixed;boundary=b1',
    ],
    body: `--b1\r\nContent-Type: application/sdp\r\n\r\n${SDP}\r\n--b1\r\nContent-Type: application/pidf+xml\r\nContent-ID: <l@example.com>\r\n\r\n${xml}\r\n--b1--\r\n`,
    ...options,
  });

export const plainInvite = (options = {}) =>
  sip(START, { headers: ['Content-Type: application/sdp'], body: SDP, ...options });

export const notify = (xml, options = {}) =>
  sip('NOTIFY sip:bob@example.com SIP/2.0', {
    cseq: '2 NOTIFY',
    headers: ['Content-Type: application/pidf+xml'],
    body: xml,
    ...options,
  });

export const ADDRESS =
  '<ca:civicAddress><ca:country>AT</ca:country><ca:A3>Schärding</ca:A3><ca:LOC>#101</ca:LOC></ca:civicAddress>';

/** Four messages of every build, and what must be found in them. */
export const CALL = [
  invite(pidf({ lat: 44.5, lon: -100.4 })),
  sip('SIP/2.0 100 Trying'),
  plainInvite({ callId: 'c2', from: 'lee' }),
  notify(pidf({ info: ADDRESS }).trimEnd(), { callId: 'c3' }),
];
export const FOUND = {
  messages: ['INVITE urn:service:sos', '100 Trying', 'INVITE urn:service:sos', 'NOTIFY sip:bob@example.com'],
  places: ['44.5, -100.4', '#101, Schärding, AT'],
  warnings: [],
};

export const found = ({ messages, locations, warnings }) => ({
  messages: messages?.map(({ startLine }) => startLine),
  places: locations.map(describeLocation),
  warnings: warnings.map(({ code }) => code),
});

export async function* inPieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
