// More would push the first out of the cache before their turn.
const MOST = 64;

/**
 * Gathers work until `schedule` calls back, and then does it all in order. System calls leave the processor's caches
 * cold, so under load it pays to read everything, then handle everything, then write everything.
 */
export class Batch<Item> {
  readonly #schedule: (run: () => void) => void;
  readonly #handle: (item: Item) => void;
  #items: Item[] = [];

  constructor(schedule: (run: () => void) => void, handle: (item: Item) => void) {
    this.#schedule = schedule;
    this.#handle = handle;
  }

  add(item: Item): void {
    if (this.#items.length === MOST) this.#run();
    if (this.#items.push(item) === 1) this.#schedule(this.#run);
  }

  readonly #run = (): void => {
    const items = this.#items;
    this.#items = [];
    for (const item of items) this.#handle(item);
  };
}
