/** Callbacks of the application. */
export class Listeners<Value> {
  readonly #listeners = new Set<(value: Value) => void>();

  /** Returns a function that removes the listener. */
  add(listener: (value: Value) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Each is called on its own, so that one which throws or calls back in finds the agent in order. */
  emit(value: Value): void {
    for (const listener of this.#listeners) queueMicrotask(() => this.#listeners.has(listener) && listener(value));
  }
}
