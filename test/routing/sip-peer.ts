import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { WebSocketServer } from 'ws';
import { parseMessage } from '../../src/sip/parse.js';
import { MessageStream } from '../../src/sip/stream.js';
import { echoedHeaders, writeMessage } from '../../src/sip/write.js';
import { until } from '../support/processes.js';

/** The far end of a call, on loopback, for `use(peer)`. It does what `onRequest(request, peer)` says and no more. */
export async function withSipPeer(transport, onRequest, use, tls?) {
  const [requests, responses, sockets] = [[], [], new Set()];
  const peer = {
    requests,
    responses,
    methods: () => requests.map(({ method }) => method).join(' '),
    received: (method, nth = 1) => until(() => requests.filter((each) => each.method === method)[nth - 1], method),
    drop: () => sockets.forEach((socket) => socket.destroy()),
  };
  const receive = (message, send) => {
    if (message.kind === 'response') return responses.push(message);
    const to = message.headers.get('to');
    const reply = (status, headers = {}, body?) => {
      const To = to.includes(';tag=') ? to : `${to};tag=peer`;
      send(writeMessage(`SIP/2.0 ${status}`, { ...echoedHeaders(message), To, ...headers }, body));
    };
    requests.push({ ...message, reply, send, getHeaders: (name) => message.headers.all(name) });
    return onRequest(requests.at(-1), peer);
  };

  let server;
  if (transport === 'udp') {
    server = createSocket('udp4').bind(0, '127.0.0.1');
    server.on('message', (bytes, { port, address }) =>
      receive(parseMessage(bytes), (out) => server.send(out, port, address)),
    );
  } else if (transport.startsWith('ws')) {
    server = (transport === 'wss' ? createHttpsServer(tls) : createHttpServer()).listen(0, '127.0.0.1');
    new WebSocketServer({ server }).on('connection', (socket) => {
      socket.on('message', (bytes) => receive(parseMessage(bytes), (out) => socket.send(out, { binary: false })));
    });
  } else {
    const accept = (socket) => {
      const stream = new MessageStream(65_536);
      socket.on('error', () => socket.destroy());
      socket.on('data', (chunk) =>
        [...stream.push(chunk)].forEach((each) => receive(each, (out) => socket.write(out))),
      );
    };
    server = (transport === 'tls' ? createTlsServer(tls, accept) : createTcpServer(accept)).listen(0, '127.0.0.1');
  }
  server.on('connection', (socket) => sockets.add(socket));
  await once(server, 'listening');
  try {
    return await use({ ...peer, url: `${transport}://127.0.0.1:${server.address().port}` });
  } finally {
    peer.drop();
    server.close();
  }
}
