/** The part of a WebSocket that the agent uses, which `ws` and browsers have in common. */
export interface Socket {
  binaryType: string;
  onopen: (() => void) | null;
  onmessage: ((event: { data: string | ArrayBuffer | Uint8Array }) => void) | null;
  onerror: ((event: { message?: string }) => void) | null;
  onclose: (() => void) | null;
  send(text: string): void;
  close(code?: number): void;
  terminate?(): void;
}

/** PEM, for `wss:` on Node. A browser uses its own store. */
export interface TlsOptions {
  /** The roots to trust, in place of the system's. */
  readonly ca?: string | readonly string[];
  readonly cert?: string;
  readonly key?: string;
}

type SocketClass = new (url: string, protocol: string, options?: object) => Socket;

const MAX_MESSAGE_BYTES = 4 * 2 ** 20;

/** Gives a function that opens sockets with the `sip` subprotocol (RFC 7118 §4.1). */
export async function socketOpener(url: string, tls: TlsOptions | undefined): Promise<() => Socket> {
  // In a browser bundle `ws` is a stub that has no named export, and the platform's WebSocket does the work.
  const NodeSocket = globalThis.process?.versions?.node && ((await import('ws')).WebSocket as unknown as SocketClass);
  if (NodeSocket) {
    return () => new NodeSocket(url, 'sip', { ...tls, perMessageDeflate: false, maxPayload: MAX_MESSAGE_BYTES });
  }
  return () => Object.assign(new (WebSocket as unknown as SocketClass)(url, 'sip'), { binaryType: 'arraybuffer' });
}

/** Ends a socket without waiting for a peer that may be gone, and hears no more from it. */
export function discard(socket: Socket): void {
  socket.onopen = socket.onmessage = socket.onclose = null;
  socket.onerror = () => {};
  socket.close(1000);
  socket.terminate?.();
}
