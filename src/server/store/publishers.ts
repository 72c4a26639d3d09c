// Publishers are the source of truth, so what a store loses must come from them again. SIP has no way to ask for that.
import type { CanonicalAddress } from '../../base/address.js';
import { Connection } from '../../transport/listen/connection.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';

/** The longest that a publisher who cannot be made to send again stays missing: its refresh then gets 412. */
const REFRESH_SECONDS = 120;

/** Whether its client publishes anew when the connection closes. A proxy, or a phone on TCP, would not even notice. */
function resends({ flow, request: { headers } }: Exchange): boolean {
  const isDirect = !headers.repeats('via') && !headers.get('via')!.includes(',');
  return isDirect && (flow.transport.startsWith('WS') || headers.get('user-agent') === 'geopresence');
}

/** The connections of this node's publishers, which are closed when their publication is lost. */
export class Publishers {
  readonly #connections = new Map<CanonicalAddress, Set<Connection>>();
  readonly #canLose: boolean;
  readonly #refreshSeconds: number;

  constructor({ store, settings }: Context) {
    this.#canLose = settings.redis !== undefined;
    this.#refreshSeconds = Math.max(REFRESH_SECONDS, settings.limits.minExpiresSeconds);
    store.onLoss((presentity) => {
      // Later, so that a watcher on the same connection is first told that the location is gone.
      for (const connection of this.#connections.get(presentity) ?? []) setImmediate(() => connection.end());
    });
  }

  /** Notes where a PUBLISH came from, and gives the seconds that it may be granted. */
  grant(exchange: Exchange, presentity: CanonicalAddress, seconds: number): number {
    if (!this.#canLose) return seconds;
    const { flow } = exchange;
    if (!(flow instanceof Connection) || !resends(exchange)) return Math.min(seconds, this.#refreshSeconds);
    if (!flow.closed && !this.#connections.get(presentity)?.has(flow)) this.#note(presentity, flow);
    return seconds;
  }

  #note(presentity: CanonicalAddress, connection: Connection): void {
    const connections = this.#connections.get(presentity) ?? new Set<Connection>();
    this.#connections.set(presentity, connections.add(connection));
    connection.attach({
      flowDrained() {},
      flowClosed: () => {
        if (connections.delete(connection) && connections.size === 0) this.#connections.delete(presentity);
      },
    });
  }
}
