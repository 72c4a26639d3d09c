import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { parseParameters, splitList } from '../../sip/headers.js';
import { plainAddress } from '../../transport/protocols.js';

/** Who sent an HTTP request, as far as the listed reverse proxies say. */
export interface Client {
  readonly address: string;
  /** The address is a listed proxy's own, so it stands for many people. */
  readonly shared: boolean;
  readonly encrypted: boolean;
  /** Whether it came by a reverse proxy, listed or not. */
  readonly forwarded: boolean;
}

const SIGNS_OF_A_PROXY = ['forwarded', 'x-forwarded-for', 'x-forwarded-proto', 'x-forwarded-host', 'x-real-ip', 'via'];

export function clientOf(request: IncomingMessage, isProxy: (address: string) => boolean): Client {
  const { socket, headersDistinct: headers } = request;
  const peer = plainAddress(socket.remoteAddress);
  const encrypted = 'encrypted' in socket;
  if (!isProxy(peer)) {
    return { address: peer, shared: false, encrypted, forwarded: SIGNS_OF_A_PROXY.some((name) => name in headers) };
  }
  // Cut at each comma, or a client's unclosed quote would swallow what the proxy appended.
  const list = (name: string): string[] => headers[name]?.flatMap((line) => line.split(',')).flatMap(splitList) ?? [];
  const elements = list('forwarded').map((element) => parseParameters(element));
  const chains = [list('x-forwarded-for'), elements.map((element) => element.get('for') ?? '')];
  // A proxy that writes one of the two headers passes on the client's own other one, so they must agree.
  const named = new Set(chains.filter((chain) => chain.length > 0).map((chain) => nearestStranger(chain, isProxy)));
  const [address] = named.size === 1 ? named : [];
  const schemes = [...list('x-forwarded-proto'), ...elements.flatMap((element) => element.get('proto') ?? [])];
  return {
    address: address ?? peer,
    shared: address === undefined,
    encrypted: schemes.length > 0 ? schemes.every((scheme) => /^(?:https|wss)$/i.test(scheme)) : encrypted,
    forwarded: true,
  };
}

/** Each proxy appends the address that it heard from. Whatever stands before the last unlisted one may be made up. */
function nearestStranger(chain: readonly string[], isProxy: (address: string) => boolean): string | undefined {
  const addresses = chain.map((node) =>
    plainAddress(/^\[(.*)\]/.exec(node)?.[1] ?? node.replace(/^([\d.]+):[^:]*$/, '$1')),
  );
  const address = addresses.findLast((each) => !isIP(each) || !isProxy(each)) ?? addresses[0]!;
  return isIP(address) ? address : undefined;
}
