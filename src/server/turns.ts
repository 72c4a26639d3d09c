/** Runs tasks that share a key one after another, in the order they came. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  take<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = this.#last.get(key)?.then(task) ?? task();
    const release = (): void => {
      if (this.#last.get(key) === settled) this.#last.delete(key);
    };
    const settled = result.then(release, release);
    this.#last.set(key, settled);
    return result;
  }

  async idle(): Promise<void> {
    await Promise.all(this.#last.values());
  }
}
