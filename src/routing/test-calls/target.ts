import { GeopresenceError } from '../../base/errors.js';

export type Transport = 'ws' | 'wss' | 'tcp' | 'tls' | 'udp';

export interface Target {
  readonly transport: Transport;
  /** Without the brackets of an IPv6 address. */
  readonly host: string;
  readonly port: number;
  readonly url: string;
}

const PORTS: Readonly<Record<Transport, number>> = { ws: 80, wss: 443, tcp: 5060, tls: 5061, udp: 5060 };

function asUrl(text: string): string {
  const [, scheme, place, parameters = ''] = /^(sips?):(?:\/\/)?([^;?]+)(;.*)?$/i.exec(text) ?? [];
  if (!scheme) return text;
  const transport = /;transport=([^;]*)/i.exec(parameters)?.[1]?.toLowerCase();
  if (scheme.toLowerCase() === 'sip') return `${transport ?? 'udp'}://${place}`;
  const secured: Record<string, string> = { tcp: 'tls', tls: 'tls', ws: 'wss', wss: 'wss' };
  return `${secured[transport ?? 'tls']}://${place}`;
}

/** `udp://host:port` and its like, or a SIP URI with a `transport` parameter. */
export function parseTarget(text: string): Target {
  const url = URL.canParse(asUrl(text)) ? new URL(asUrl(text)) : undefined;
  const transport = url?.protocol.slice(0, -1) as Transport;
  if (
    !url?.hostname ||
    !Object.hasOwn(PORTS, transport) ||
    url.username ||
    url.password ||
    url.hash ||
    url.port === '0'
  ) {
    const message = 'A SIP router has a URL like udp://127.0.0.1:5060, by ws, wss, tcp, tls or udp, with no user.';
    throw new GeopresenceError('invalid-sip-url', message);
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { transport, host, port: Number(url.port || PORTS[transport]), url: url.href };
}
