// The agent imports this folder in browsers too. So it asks for Node's modules by `process.getBuiltinModule`, which
// bundlers do not follow, and never imports them.
import type { Dial, DialOptions } from './channel.js';
import { dialStream } from './stream.js';
import type { Target } from './target.js';
import { dialUdp } from './udp.js';
import { webSocketDialer } from './websocket.js';

/** Whether TCP, TLS and UDP can be dialled here, as they cannot in a browser. */
export const hasSockets = (): boolean => Boolean(globalThis.process?.getBuiltinModule?.('node:net'));

/** Gives the function that opens channels to a target. */
export async function dialer(target: Target, options: DialOptions): Promise<Dial> {
  if (target.transport === 'udp') return (events) => dialUdp(target, events);
  if (target.transport.startsWith('ws')) return webSocketDialer(target, options);
  return (events) => dialStream(target, options, events);
}
