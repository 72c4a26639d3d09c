// Listens on any number of ports, and hands each message to a `Receiver` with the `Flow` by which to answer (flow.ts).
import { once } from 'node:events';
import { createServer as createHttpServer, IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, createServer as createTcpServer, type Server, type Socket } from 'node:net';
import type { SecureContextOptions, Server as TlsServer } from 'node:tls';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { Protocol } from '../protocols.js';
import type { Network } from './connection.js';
import { StreamConnection } from './stream.js';
import { UdpListener } from './udp.js';

export interface ListenAddress {
  readonly transport: Protocol;
  readonly host: string;
  readonly port: number;
}

/** PEM. */
export interface TlsIdentity {
  readonly certificate: string | Uint8Array;
  readonly key: string | Uint8Array;
  /** With it, a client must show a certificate from this CA. */
  readonly clientCa?: string | Uint8Array;
}

export interface WebHandlers {
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void;
}

const BACKLOG = 4096;
const CLOSING_MS = 1000;

/** Node takes any `Upgrade` header for an upgrade. An offer of another protocol, such as h2c, must just be ignored. */
class WebRequest extends IncomingMessage {
  // Not private, since Node's constructor sets `upgrade` before a private field would exist.
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && /\bwebsocket\b/i.test(this.headers.upgrade ?? '');
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

const HTTP = {
  IncomingMessage: WebRequest,
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 5000,
};

export const secureContextOf = ({ certificate, key, clientCa }: TlsIdentity): SecureContextOptions => ({
  cert: Buffer.from(certificate),
  key: Buffer.from(key),
  ca: clientCa && Buffer.from(clientCa),
});

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop what is listening there, or choose another port',
  EACCES: 'permission is denied. Choose a port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** A server's sockets, with one limit on connections across them all. */
export class Listeners {
  readonly bound: ListenAddress[] = [];
  readonly #network: Network;
  readonly #web: WebHandlers;
  readonly #maxConnections: number;
  readonly #servers: Server[] = [];
  readonly #secureServers: TlsServer[] = [];
  readonly #datagrams: UdpListener[] = [];
  readonly #sockets = new Set<Socket>();

  constructor(network: Network, web: WebHandlers, maxConnections: number) {
    this.#network = network;
    this.#web = web;
    this.#maxConnections = maxConnections;
  }

  async open({ transport, host, port }: ListenAddress, tls: TlsIdentity | undefined): Promise<void> {
    try {
      let listener: Server | UdpListener['socket'];
      if (transport === 'udp') {
        const udp = new UdpListener(host, this.#network);
        this.#datagrams.push(udp);
        listener = udp.socket.bind(port, host);
      } else {
        const server = await this.#create(transport, tls);
        this.#servers.push(server);
        listener = server.on('connection', (socket) => this.#admit(socket)).listen({ host, port, backlog: BACKLOG });
      }
      await once(listener, 'listening');
      // Such as running out of file descriptors: that connection is lost, and the listener goes on.
      listener.on('error', () => {});
      this.bound.push({ transport, host, port: (listener.address() as AddressInfo).port });
    } catch (error) {
      const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
      const message = `Cannot listen for ${transport} on ${host}:${port}: ${cause}.`;
      throw new GeopresenceError('listen-failed', message, { cause: error });
    }
  }

  /** Later handshakes use this identity. Connections that are open stay so. */
  renew(tls: TlsIdentity): void {
    for (const server of this.#secureServers) server.setSecureContext(secureContextOf(tls));
  }

  /** Lets queued messages out, for a second at most. */
  async close(): Promise<void> {
    const closed = this.#servers.map((server) => new Promise((resolve) => server.close(resolve)));
    for (const connection of this.#network.connections) connection.end();
    const impatience = setTimeout(() => this.#sockets.forEach((socket) => socket.destroy()), CLOSING_MS);
    // Datagrams leave on the next turn of the event loop.
    await Promise.all([...closed, new Promise(setImmediate)]);
    clearTimeout(impatience);
    for (const { socket } of this.#datagrams) socket.close();
  }

  async #create(transport: 'ws' | 'wss' | 'tcp' | 'tls', tls: TlsIdentity | undefined): Promise<Server> {
    const accept = (socket: Socket): unknown => new StreamConnection(socket, this.#network);
    const serveWeb = <T extends Server>(server: T): T =>
      server
        .on('request', (request: IncomingMessage, response: ServerResponse) => this.#web.request(request, response))
        .on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) =>
          this.#web.upgrade(request, socket, head),
        );
    if (transport === 'tcp') return createTcpServer(accept);
    if (transport === 'ws') return serveWeb(createHttpServer(HTTP));
    if (!tls) throw new Error('it needs a certificate and key under "tls"');
    const secure = { ...secureContextOf(tls), requestCert: tls.clientCa !== undefined, handshakeTimeout: 10_000 };
    const server =
      transport === 'tls'
        ? (await import('node:tls')).createServer(secure, accept)
        : serveWeb((await import('node:https')).createServer({ ...HTTP, ...secure }));
    this.#secureServers.push(server);
    return server;
  }

  #admit(socket: Socket): void {
    if (this.#sockets.size >= this.#maxConnections) return void socket.destroy();
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
  }
}
