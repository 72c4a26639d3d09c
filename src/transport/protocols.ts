// SIP over ws, wss, TCP, TLS and UDP: the only folder that opens a SIP socket. To reach a peer, start at dial/dialer.ts;
// to be reached, at listen/listeners.ts. This file holds what both ends agree on.

/** As in a URL. */
export type Protocol = 'ws' | 'wss' | 'tcp' | 'tls' | 'udp';

/** RFC 3261 §17.1.2.2 and §17.2.2. */
export const T1_MS = 500;
export const T2_MS = 4000;
export const TRANSACTION_MS = 64 * T1_MS;

/** The `transport` parameter of a Contact. It has no `wss` (RFC 7118 §5.2). */
export const transportParameter = (protocol: string): string => protocol.toLowerCase().replace('wss', 'ws');

/** An IPv4 address as itself, also when it came by an IPv6 socket. */
export const plainAddress = (address = ''): string => address.replace(/^::ffff:(?=\d+\.)/i, '');

export const hostAndPort = (host: string, port: number): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;
