import type { Protocol } from '../protocols.js';

export interface Target {
  readonly transport: Protocol;
  /** Without the brackets of an IPv6 address. */
  readonly host: string;
  readonly port: number;
  readonly url: string;
}

const PORTS: Readonly<Record<Protocol, number>> = { ws: 80, wss: 443, tcp: 5060, tls: 5061, udp: 5060 };

function asUrl(text: string): string {
  const [, scheme, place, parameters = ''] = /^(sips?):(?:\/\/)?([^;?]+)(;.*)?$/i.exec(text) ?? [];
  if (!scheme) return text;
  const transport = /;transport=([^;]*)/i.exec(parameters)?.[1]?.toLowerCase();
  if (scheme.toLowerCase() === 'sip') return `${transport ?? 'udp'}://${place}`;
  const secured: Record<string, string> = { tcp: 'tls', tls: 'tls', ws: 'wss', wss: 'wss' };
  return `${secured[transport ?? 'tls']}://${place}`;
}

// Browsers of 2022 have no URL.canParse.
function urlOf(text: string): URL | undefined {
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}

/** `udp://host:port` and its like, or a SIP URI with a `transport` parameter. */
export function readTarget(text: string): Target | undefined {
  const target = readListenTarget(text);
  return target?.port === 0 ? undefined : target;
}

/** The same, and port 0 asks for a free one. */
export function readListenTarget(text: string): Target | undefined {
  const url = urlOf(asUrl(text));
  const transport = url?.protocol.slice(0, -1) as Protocol;
  if (!url?.hostname || !Object.hasOwn(PORTS, transport) || url.username || url.password || url.hash) {
    return undefined;
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { transport, host, port: Number(url.port || PORTS[transport]), url: url.href };
}
