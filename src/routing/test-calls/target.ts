import { GeopresenceError } from '../../base/errors.js';
import { readTarget, type Target } from '../../transport/dial/target.js';

export type { Target };

export function parseTarget(text: string): Target {
  const target = readTarget(text);
  if (target) return target;
  const message = 'A SIP router has a URL like udp://127.0.0.1:5060, by ws, wss, tcp, tls or udp, with no user.';
  throw new GeopresenceError('invalid-sip-url', message);
}
