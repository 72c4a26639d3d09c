import { encodeUtf8 } from '../../base/bytes.js';
import { closedByPeer, type Dial, type DialOptions } from './channel.js';
import type { Target } from './target.js';

/** What `ws` and browsers have in common. Only `ws` takes options, and only it can terminate. */
interface Socket {
  binaryType: string;
  onopen: () => void;
  onmessage: (event: { data: string | ArrayBuffer | Uint8Array }) => void;
  onerror: (event: { message?: string }) => void;
  onclose: () => void;
  send(message: string | Uint8Array, options: { binary: boolean }): void;
  close(code: number): void;
  terminate?(): void;
}

type SocketClass = new (url: string, protocol: string, options?: object) => Socket;

const NORMAL_CLOSURE = 1000;

/** SIP over WebSocket, with the `sip` subprotocol (RFC 7118 §4.1). */
export async function webSocketDialer({ url }: Target, { tls, maxMessageBytes }: DialOptions): Promise<Dial> {
  // In a browser bundle `ws` is a stub that has no named export, and the platform's WebSocket does the work.
  const NodeSocket = globalThis.process?.versions?.node && ((await import('ws')).WebSocket as unknown as SocketClass);
  const settings = { ...tls, perMessageDeflate: false, maxPayload: maxMessageBytes, closeTimeout: 1000 };
  return ({ onOpen, onFrame, onFailure }) => {
    const socket = NodeSocket
      ? new NodeSocket(url, 'sip', settings)
      : Object.assign(new (WebSocket as unknown as SocketClass)(url, 'sip'), { binaryType: 'arraybuffer' });
    socket.onopen = () => onOpen();
    socket.onerror = ({ message }) => onFailure(new Error(message ?? ''));
    socket.onclose = () => onFailure(closedByPeer());
    socket.onmessage = ({ data }) =>
      onFrame(typeof data === 'string' ? encodeUtf8(data) : ArrayBuffer.isView(data) ? data : new Uint8Array(data));
    return {
      send: (message) => socket.send(message, { binary: false }),
      close: () => socket.close(NORMAL_CLOSURE),
      destroy() {
        socket.close(NORMAL_CLOSURE);
        socket.terminate?.();
      },
    };
  };
}
