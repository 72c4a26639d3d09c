import { NO_BYTES } from '../../base/bytes.js';
import { MessageStream } from '../../sip/stream.js';
import { hostAndPort } from '../protocols.js';
import { type Channel, type ChannelEvents, closedByPeer, type DialOptions } from './channel.js';
import type { Target } from './target.js';

/** SIP over TCP or TLS. The peer's certificate must name the target's host. */
export function dialStream({ transport, host, port }: Target, options: DialOptions, events: ChannelEvents): Channel {
  const net = process.getBuiltinModule('node:net');
  const servername = net.isIP(host) ? undefined : host;
  const socket =
    transport === 'tls'
      ? process.getBuiltinModule('node:tls').connect({ ...options.tls, host, port, servername })
      : net.connect({ host, port });
  const stream = new MessageStream(options.maxMessageBytes);
  socket.setNoDelay().on('error', events.onFailure);
  socket.on('close', () => events.onFailure(closedByPeer()));
  socket.once(transport === 'tls' ? 'secureConnect' : 'connect', () =>
    events.onOpen(hostAndPort(socket.localAddress ?? '', socket.localPort ?? 0)),
  );
  socket.on('data', (chunk: Buffer) => {
    try {
      // A ping is not answered: only servers do that (RFC 5626 §4.4.1), and two pongs in a row look the same.
      let isMessage = false;
      for (const frame of stream.frames(chunk)) {
        if (frame === 'ping') continue;
        isMessage = true;
        events.onFrame(frame);
      }
      if (!isMessage) events.onFrame(NO_BYTES);
    } catch (error) {
      events.onFailure(error);
    }
  });
  return {
    send: (message) => void socket.write(message),
    close: () => (socket.connecting || socket.writableLength === 0 ? void socket.destroy() : socket.destroySoon()),
    destroy: () => void socket.destroy(),
  };
}
