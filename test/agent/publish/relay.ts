import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';

/** Passes WebSocket messages to a real server and back. It can hang up in place of passing on an answer to a PUBLISH. */
export async function startRelay(target) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  let losses = 0;
  server.on('connection', (near) => {
    const far = new WebSocket(target, 'sip').on('error', () => {});
    const opened = once(far, 'open').catch(() => {});
    near.on('message', (data, binary) => void opened.then(() => far.send(data, { binary })));
    far.on('message', (data, binary) => {
      if (/^SIP[^]*CSeq: \d+ PUBLISH/.test(String(data)) && losses-- > 0) near.terminate();
      else near.send(data, { binary });
    });
    near.on('close', () => far.terminate());
    far.on('close', () => near.terminate());
  });
  return {
    url: `ws://127.0.0.1:${server.address().port}`,
    loseAnswers: (count) => (losses = count),
    async close() {
      for (const socket of server.clients) socket.terminate();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
