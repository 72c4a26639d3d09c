import type { SecureContextOptions, SecureContext } from 'node:tls';

/** The one path to a peer that we dialled. Nothing is ever sent to an address that a message names. */
export interface Channel {
  /** Only after `onOpen`. */
  send(message: string | Uint8Array): void;
  /** Ends after what is queued. */
  close(): void;
  /** Ends without waiting for a peer that may be gone. */
  destroy(): void;
}

/** None is called before `Dial` returns. They may still be called after the channel is ended. */
export interface ChannelEvents {
  /** `sentBy` is our end, for Via and Contact. A WebSocket has none to give (RFC 7118 §5.2). */
  readonly onOpen: (sentBy?: string) => void;
  /** One whole message, not yet parsed, or something that is no message but shows life, such as a keep-alive. */
  readonly onFrame: (bytes: Uint8Array) => void;
  readonly onFailure: (error: unknown) => void;
}

export interface DialOptions {
  readonly tls?: SecureContextOptions | { readonly secureContext: SecureContext };
  readonly maxMessageBytes: number;
}

/** Opens a new channel each time it is called. */
export type Dial = (events: ChannelEvents) => Channel;

export const closedByPeer = (): Error => new Error('it closed the connection');
