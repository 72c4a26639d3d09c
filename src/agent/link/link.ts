export interface LinkListener {
  /** Returns whether the message was for this agent. */
  receive(bytes: Uint8Array): boolean;
  /** The link went up or down. */
  change(): void;
}

/** A way to the server that may come and go: the agent's own socket, or a softphone's. */
export interface Link {
  /** As in Via: `WS`, `WSS`, `TCP` or `TLS`. */
  readonly protocol: string;
  readonly up: boolean;
  /** For Via, if the link knows it. It may change with each connection. */
  readonly sentBy?: string;
  listen(listener: LinkListener): void;
  /** Never throws: a failure shows as the link going down. */
  send(message: string): void;
  close(): void;
}
