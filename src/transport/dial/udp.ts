import type { Socket } from 'node:dgram';
import { hostAndPort } from '../protocols.js';
import type { Channel, ChannelEvents } from './channel.js';
import type { Target } from './target.js';

/** SIP over UDP. Repeating what is lost is the caller's work. */
export function dialUdp({ host, port }: Target, { onOpen, onFrame, onFailure }: ChannelEvents): Channel {
  let socket: Socket | undefined;
  let ended = false;
  process.getBuiltinModule('node:dns').lookup(host, { all: true }, (error, addresses) => {
    if (ended) return;
    if (error) return onFailure(error);
    // UDP cannot try one address after another, and IPv4 is what routers listen on.
    const { address, family } = addresses.find((each) => each.family === 4) ?? addresses[0]!;
    const udp = (socket = process.getBuiltinModule('node:dgram').createSocket(family === 6 ? 'udp6' : 'udp4'));
    udp.on('message', onFrame).on('error', onFailure);
    udp.once('connect', () => onOpen(hostAndPort(udp.address().address, udp.address().port)));
    udp.connect(port, address);
  });
  const close = (): void => {
    // Datagrams leave on the next turn of the event loop.
    if (!ended) setImmediate(() => socket?.close());
    ended = true;
  };
  return { send: (message) => socket?.send(message, (error) => error && onFailure(error)), close, destroy: close };
}
