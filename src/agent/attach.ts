import { loginName } from '../base/address.js';
import { encodeUtf8 } from '../base/bytes.js';
import { warnOfUnknown } from '../base/unknown-options.js';
import { Agent, type AgentOptions } from './agent.js';
import { Endpoint } from './link/endpoint.js';
import type { Link, LinkListener } from './link/link.js';
import { sipAddress } from './link/uri.js';
import { AGENT_OPTIONS } from './option-names.js';
import { asSipJs, type JsSipUserAgent, type SipUserAgent } from './softphones.js';
import { Timing } from './timing.js';
import { traced } from './trace.js';

/** A softphone's transport. Connecting, reconnecting and keep-alives remain the softphone's business. */
class SharedLink implements Link {
  up: boolean;
  readonly #transport: SipUserAgent['transport'];
  #detach?: () => void;

  constructor(transport: SipUserAgent['transport']) {
    this.#transport = transport;
    this.up = transport.isConnected();
  }

  get protocol(): string {
    return this.#transport.protocol;
  }

  listen(listener: LinkListener): void {
    const transport = this.#transport;
    const theirs = transport.onMessage;
    const ours = (message: string): void => {
      if (!this.#detach || !listener.receive(encodeUtf8(message))) theirs?.(message);
    };
    const changed = (): void => {
      if (this.up === transport.isConnected()) return;
      this.up = !this.up;
      listener.change();
    };
    transport.onMessage = ours;
    transport.stateChange.addListener(changed);
    this.#detach = () => {
      // If someone has wrapped our handler since, it stays in their chain and passes everything on.
      if (transport.onMessage === ours) transport.onMessage = theirs;
      transport.stateChange.removeListener(changed);
    };
  }

  send(message: string): void {
    // A send that fails is followed by a change of state, or by the transaction's timeout.
    if (this.up) this.#transport.send(message).catch(() => {});
  }

  close(): void {
    this.up = false;
    this.#detach?.();
    this.#detach = undefined;
  }
}

/**
 * Adds presence to a softphone's sip.js `UserAgent` or JsSIP `UA`, over its socket and with its identity and
 * credentials. Its calls and registration are not touched, and closing the agent leaves it running.
 *
 * @example
 * const publication = await attach(userAgent).publish({ location: circle(48.2082, 16.3738, 25) });
 */
export function attach(userAgent: SipUserAgent | JsSipUserAgent, options?: AgentOptions): Agent;
export function attach(userAgent: SipUserAgent, options?: AgentOptions): Agent;
export function attach(softphone: SipUserAgent | JsSipUserAgent, options: AgentOptions = {}): Agent {
  warnOfUnknown('attach', options, AGENT_OPTIONS);
  options.signal?.throwIfAborted();
  const userAgent = asSipJs(softphone);
  const { configuration } = userAgent;
  const identity = sipAddress(configuration.uri.toString());
  const endpoint = new Endpoint({
    link: traced(new SharedLink(userAgent.transport), options),
    shared: true,
    timing: new Timing(options),
    identity,
    // sip.js keeps an absent option as the empty string.
    credentials: {
      username: configuration.authorizationUsername || loginName(configuration.uri.toString())!,
      password: configuration.authorizationPassword || undefined,
      ha1: configuration.authorizationHa1 || undefined,
    },
    viaHost: configuration.viaHost,
    viaTcp: configuration.hackViaTcp,
    contact: () => userAgent.contact.toString({ outbound: true }),
    routeSet: configuration.preloadedRouteSet,
  });
  return new Agent(endpoint, options);
}
