import { parseVia } from '../../sip/headers.js';
import type { Flow } from '../../transport/listen/flow.js';
import type { Exchange } from '../exchange.js';

/** A dialog whose connection has closed. */
export interface Stranded {
  moveTo(flow: Flow): void;
}

/**
 * The connections of listed proxies. The phones behind a proxy cannot see its connection close, so their dialogs go on
 * over another. A proxy is known by its address and its Via, since several may share a machine.
 */
export class ProxyLinks {
  readonly #names = new WeakMap<Flow, string>();
  readonly #open = new Map<string, Set<Flow>>();
  readonly #stranded = new Map<string, Set<Stranded>>();

  /** Call for each request from a listed proxy. */
  heard({ flow, request }: Exchange): void {
    if (flow.transport === 'UDP' || flow.closed || this.#names.has(flow)) return;
    const via = parseVia(request.headers.get('via')!);
    const name = [flow.remoteAddress, via?.host, via?.port, flow.transport, flow.sentBy].join(' ');
    this.#names.set(flow, name);
    add(this.#open, name, flow);
    flow.attach({ flowDrained() {}, flowClosed: () => remove(this.#open, name, flow) });
    const dialogs = this.#stranded.get(name) ?? [];
    this.#stranded.delete(name);
    for (const dialog of dialogs) dialog.moveTo(flow);
  }

  /** Moves the dialog to the proxy's next connection, now or when it comes. False if the flow was no listed proxy's. */
  rescue(dialog: Stranded, closed: Flow): boolean {
    const name = this.#names.get(closed);
    if (name === undefined) return false;
    const [other] = this.#open.get(name) ?? [];
    if (other) dialog.moveTo(other);
    else add(this.#stranded, name, dialog);
    return true;
  }

  forget(dialog: Stranded, closed: Flow): void {
    remove(this.#stranded, this.#names.get(closed) ?? '', dialog);
  }
}

function add<Item>(sets: Map<string, Set<Item>>, name: string, item: Item): void {
  sets.set(name, (sets.get(name) ?? new Set<Item>()).add(item));
}

function remove<Item>(sets: Map<string, Set<Item>>, name: string, item: Item): void {
  const set = sets.get(name);
  if (set?.delete(item) && set.size === 0) sets.delete(name);
}
