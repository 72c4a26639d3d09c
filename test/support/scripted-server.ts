import { once } from 'node:events';
import { WebSocketServer } from 'ws';
import { connect } from '../../src/agent/connect.js';
import { parseMessage } from '../../src/sip/parse.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { until } from './processes.js';

export const ALICE = 'sip:alice@example.com';
export const BOB = 'sip:bob@example.com';

const lines = (headers) =>
  Object.entries(headers)
    .flatMap(([name, values]) => [values ?? []].flat().map((value) => `${name}: ${value}\r\n`))
    .join('');

/** A PIDF-LO as another vendor might write it. */
export function pidf({ lat = 48, city = 'Wien', id = 't1', entity = ALICE, rules = '', timestamp = '' } = {}) {
  return `<?xml version="1.0"?><presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${entity}"
  xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:bp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy"
  xmlns:gml="http://www.opengis.net/gml" xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">
<tuple id="${id}"><status><basic>open</basic><gp:geopriv><gp:location-info>
  <gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>${lat} 16</gml:pos></gml:Point>
  <ca:civicAddress><ca:country>AT</ca:country><ca:A3>${city}</ca:A3></ca:civicAddress>
</gp:location-info><gp:usage-rules>${rules}</gp:usage-rules></gp:geopriv></status>
${timestamp && `<timestamp>${new Date(timestamp).toISOString()}</timestamp>`}</tuple></presence>`;
}

export const rulesXml = (retransmission, deadline) =>
  `<bp:retransmission-allowed>${retransmission}</bp:retransmission-allowed>` +
  `<bp:retention-expiry>${new Date(deadline).toISOString()}</bp:retention-expiry>`;

/** A SIP WebSocket server that says only what a test tells it to, for what no real one does on demand. */
export async function startScriptedServer() {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const [requests, responses, sockets] = [[], [], []];
  let [taken, branch] = [0, 0];

  function wrap(message, socket) {
    const header = (name) => message.headers.get(name);
    const to = header('to').includes('tag=') ? header('to') : `${header('to')};tag=notifier`;
    const common = { 'Call-ID': header('call-id') };
    let cseq = 0;
    const request = {
      ...message,
      header,
      text: Buffer.from(message.body).toString(),
      reply(status, headers) {
        const echoed = { Via: header('via'), From: header('from'), To: to, ...common, CSeq: header('cseq') };
        socket.send(`SIP/2.0 ${status} Scripted\r\n${lines({ ...echoed, ...headers, 'Content-Length': 0 })}\r\n`);
        return request;
      },
      /** The bytes of the next NOTIFY of this SUBSCRIBE's dialog. An undefined header is left out. */
      notification(body = '', headers = {}) {
        const all = {
          Via: `SIP/2.0/WS notifier.example.com;branch=z9hG4bK${++branch}`,
          From: to,
          To: header('from'),
          ...common,
          CSeq: `${++cseq} NOTIFY`,
          Contact: '<sip:notifier@192.0.2.1;transport=ws>',
          Event: header('event').split(';')[0],
          'Subscription-State': 'active',
          'Content-Type': body.length > 0 ? 'application/pidf+xml' : undefined,
          'Content-Length': Buffer.byteLength(body),
          ...headers,
        };
        const target = /<(.*?)>/.exec(header('contact'))[1];
        return Buffer.concat([Buffer.from(`NOTIFY ${target} SIP/2.0\r\n${lines(all)}\r\n`), Buffer.from(body)]);
      },
      notify(body, headers) {
        socket.send(request.notification(body, headers), { binary: typeof body === 'object' });
        return request;
      },
    };
    return request;
  }

  server.on('connection', (socket, { socket: tcp }) => {
    sockets.push(Object.assign(socket, { tcp, pings: 0 }));
    socket.on('message', (data) => {
      const message = data.length === 4 ? undefined : parseMessage(data);
      if (!message) socket.pings++;
      else if (message.kind === 'response') responses.push(message);
      else requests.push(wrap(message, socket));
    });
  });

  return {
    url: `ws://127.0.0.1:${server.address().port}`,
    requests,
    responses,
    sockets,
    /** The next request that the test has not looked at. */
    async next() {
      await until(() => requests.length > taken, 'a request from the agent');
      return requests[taken++];
    },
    /** The requests that the test has not looked at, once the agent has dealt with all that was sent to it. */
    async unread() {
      for (let round = 0; round < 2; round++) {
        sockets.at(-1).ping();
        await once(sockets.at(-1), 'pong');
      }
      return requests.slice(taken);
    },
    async close() {
      for (const socket of sockets) socket.terminate();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Gives each test of a suite `start(options)`, for Bob's agent on a scripted server, and checks that no timer is left. */
export function scripted(test) {
  const started = [];
  test.after.each(async () => {
    for (const { agent, server, clock, networkClock } of started.splice(0)) {
      await server.close();
      await agent.close();
      if (clock.pendingTimers + networkClock.pendingTimers > 0) throw new Error('the agent left a timer');
    }
  });
  return async (options) => {
    const [server, clock, networkClock] = [await startScriptedServer(), new ManualClock(), new ManualClock()];
    const agent = await connect({
      server: server.url,
      identity: BOB,
      clock,
      networkClock,
      keepAlive: '1h',
      ...options,
    });
    started.push({ agent, server, clock, networkClock });
    return started.at(-1);
  };
}
