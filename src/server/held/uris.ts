// Where a token stands in a location URI, for each way of dereferencing it.
import type { IncomingMessage } from 'node:http';
import { hostAndPort } from '../../transport/protocols.js';
import type { Exchange } from '../exchange.js';
import type { Client } from '../http/client.js';
import type { Listener } from '../options.js';
import { Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import { isToken } from './references.js';

export const HELD_PATH = '/held';

/** The URL of /held, as the requester reached it. */
export function heldUrlOf({ headers }: IncomingMessage, client: Client, { heldUrl, pathPrefix }: Settings): URL {
  const url = heldUrl ?? `${client.encrypted ? 'https' : 'http'}://${headers.host}${pathPrefix}${HELD_PATH}`;
  if (heldUrl || (/^[\w.:[\]-]+$/.test(headers.host ?? '') && URL.canParse(url))) return new URL(url);
  throw new Refusal(400, 'host-refused', 'A location URI is made from the Host header, which is missing or malformed.');
}

/** HTTP first, since Kamailio takes only the first. The SIP one is encrypted if that is. */
export function urisOf(
  token: string,
  base: URL,
  listeners: readonly Required<Listener>[],
  { publicHost }: Settings,
): string[] {
  const isSecure = base.protocol === 'https:';
  const [listener] = (isSecure ? ['tls'] : ['tcp', 'udp']).flatMap((name) =>
    listeners.filter(({ transport }) => transport === name),
  );
  const host = base.hostname.replace(/^\[|\]$/g, '');
  const authority = listener ? hostAndPort(publicHost ?? host, listener.port) : base.host;
  const parameter = listener?.transport === 'tls' ? '' : `;transport=${listener?.transport ?? 'ws'}`;
  return [
    `${base.origin}${base.pathname.replace(/\/$/, '')}/${token}`,
    `${isSecure ? 'sips' : 'sip'}:${token}@${authority}${parameter}`,
  ];
}

/** The token that a SUBSCRIBE is for. A refresh goes to our Contact, and has it only in To. */
export function tokenIn({ request, toTag }: Exchange): string | undefined {
  const uri = toTag === undefined ? request.uri : request.headers.get('to')!;
  const user = /(?:sips?|pres):(loc[\w-]+)@/i.exec(uri)?.[1];
  return user && isToken(user) ? user : undefined;
}
