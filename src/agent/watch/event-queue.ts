interface Queued {
  readonly type: string;
  readonly presentity: string;
}

interface Entry<Event> {
  event: Event;
}

/** Beyond this many unread events of one presentity, those that a later one has overtaken are dropped. */
const MAX_BACKLOG = 128;

// A presence event is the whole state, so it also overtakes the news that a location has expired.
const overtakes = (later: Queued, earlier: Queued): boolean =>
  later.type === (earlier.type === 'expired' ? 'presence' : earlier.type);

/** Events that wait for their reader, in order. Memory is bounded, and the latest state is never lost. */
export class EventQueue<Event extends Queued> {
  readonly #entries = new Set<Entry<Event>>();
  // A Set's iterator also sees entries added later, so it serves as the head of a queue that allows removal anywhere.
  readonly #head = this.#entries.values();
  readonly #backlogs = new Map<string, Entry<Event>[]>();
  readonly #readers: (() => void)[] = [];
  #ended = false;

  push(event: Event): void {
    if (this.#ended) return;
    const entry = { event };
    const backlog = this.#backlogs.get(event.presentity) ?? [];
    this.#backlogs.set(event.presentity, backlog);
    backlog.push(entry);
    this.#entries.add(entry);
    if (backlog.length > MAX_BACKLOG) {
      const stale = backlog.findIndex((old, i) => backlog.some((it, j) => j > i && overtakes(it.event, old.event)));
      if (stale >= 0) this.#entries.delete(backlog.splice(stale, 1)[0]!);
    }
    this.#readers.shift()?.();
  }

  /** Replaces each unread event of a presentity. */
  revise(presentity: string, change: (event: Event) => Event): void {
    for (const entry of this.#backlogs.get(presentity) ?? []) entry.event = change(entry.event);
  }

  /** Waits for the next event. `check` may alter it as it is handed over, to remove what expired while it waited. */
  async next(check: (event: Event) => Event = (event) => event): Promise<IteratorResult<Event, undefined>> {
    while (this.#entries.size === 0) {
      if (this.#ended) return { done: true, value: undefined };
      await new Promise<void>((wake) => this.#readers.push(wake));
    }
    const entry = this.#head.next().value!;
    this.#entries.delete(entry);
    const backlog = this.#backlogs.get(entry.event.presentity)!;
    backlog.shift();
    if (backlog.length === 0) this.#backlogs.delete(entry.event.presentity);
    return { done: false, value: check(entry.event) };
  }

  /** Takes no more events. Those already queued can still be read. */
  end(): void {
    this.#ended = true;
    for (const wake of this.#readers.splice(0)) wake();
  }

  clear(): void {
    this.#entries.clear();
    this.#backlogs.clear();
  }
}
