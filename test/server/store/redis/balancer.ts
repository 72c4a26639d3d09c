import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP balancer on loopback: each connection goes to the first of `ports` that accepts it. */
export async function startBalancer(ports) {
  const sockets = new Set();
  let isCut = false;
  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  const relay = (client, [port, ...others]) => {
    if (!port) return void client.destroy();
    const next = () => relay(client, others);
    const upstream = track(connect(port, '127.0.0.1')).once('close', next);
    upstream.once('connect', () => {
      upstream.off('close', next).on('close', () => client.destroy());
      client.on('close', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
  };
  const server = createServer((client) => relay(track(client), isCut ? [] : ports)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    port: server.address().port,
    /** Open connections fall silent, as in a partition, and new ones fail. */
    cut() {
      isCut = true;
      for (const socket of sockets) socket.unpipe().pause();
    },
    /** Drops the answers on the open connections that the server sees as coming from these ports. */
    silence(matches) {
      for (const socket of sockets) if (ports.includes(socket.remotePort) && matches(socket.localPort)) socket.unpipe();
    },
    mend() {
      isCut = false;
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
