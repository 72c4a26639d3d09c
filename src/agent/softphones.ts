// The softphone libraries that `attach` takes, each described by the little of it that is used.
import { GeopresenceError } from '../base/errors.js';

/** The part of a sip.js `UserAgent` that is used, so that the softphone's own copy of sip.js fits. */
export interface SipUserAgent {
  readonly configuration: {
    readonly uri: { toString(): string };
    readonly authorizationUsername: string;
    readonly authorizationPassword: string;
    readonly authorizationHa1: string;
    readonly viaHost: string;
    readonly hackViaTcp: boolean;
    readonly preloadedRouteSet: readonly string[];
  };
  readonly contact: { toString(options?: { outbound?: boolean }): string };
  readonly transport: {
    readonly protocol: string;
    readonly stateChange: { addListener(listener: () => void): void; removeListener(listener: () => void): void };
    onMessage: ((message: string) => void) | undefined;
    isConnected(): boolean;
    send(message: string): Promise<void>;
  };
}

/** A JsSIP `UA`. Its types declare only these of the members that are used. */
export interface JsSipUserAgent {
  readonly contact: { toString(options?: { outbound?: boolean }): string };
  isConnected(): boolean;
}

interface Received {
  readonly message: string;
}

interface Undeclared {
  readonly configuration: {
    readonly uri: { toString(): string };
    readonly authorization_user: string;
    readonly password: string | null;
    readonly ha1: string | null;
    readonly via_host: string;
    readonly use_preloaded_route: boolean;
  };
  readonly transport: {
    readonly via_transport: string;
    readonly sip_uri: string;
    ondata: (data: Received) => void;
    send(message: string): boolean;
  };
  on(event: string, listener: () => void): void;
  removeListener(event: string, listener: () => void): void;
}

const CHANGES = ['connected', 'disconnected'];

/** A JsSIP `UA` in the shape of a sip.js `UserAgent`. Its transport object outlasts each connection. */
function fromJsSip(declared: JsSipUserAgent): SipUserAgent {
  const userAgent = declared as JsSipUserAgent & Undeclared;
  const { configuration, transport } = userAgent;
  const theirs = transport.ondata;
  let received: Received;
  const adapted: SipUserAgent['transport'] = {
    get protocol() {
      return transport.via_transport;
    },
    stateChange: {
      addListener: (listener) => CHANGES.forEach((event) => userAgent.on(event, listener)),
      removeListener(listener) {
        for (const event of CHANGES) userAgent.removeListener(event, listener);
        if (transport.ondata === ours) transport.ondata = theirs;
      },
    },
    onMessage: () => theirs(received),
    isConnected: () => userAgent.isConnected(),
    send: async (message) => void transport.send(message),
  };
  const ours = (data: Received): void => adapted.onMessage?.((received = data).message);
  transport.ondata = ours;
  return {
    configuration: {
      uri: configuration.uri,
      authorizationUsername: configuration.authorization_user,
      authorizationPassword: configuration.password ?? '',
      authorizationHa1: configuration.ha1 ?? '',
      viaHost: configuration.via_host,
      hackViaTcp: false,
      preloadedRouteSet: configuration.use_preloaded_route ? [`<${transport.sip_uri};lr>`] : [],
    },
    contact: userAgent.contact,
    transport: adapted,
  };
}

export function asSipJs(softphone: SipUserAgent | JsSipUserAgent): SipUserAgent {
  const { transport = {} } = Object(softphone) as { transport?: object };
  if ('stateChange' in transport) return softphone as SipUserAgent;
  if ('ondata' in transport) return fromJsSip(softphone as JsSipUserAgent);
  throw new GeopresenceError('invalid-option', 'attach takes a sip.js UserAgent or a JsSIP UA.');
}
