interface Line {
  last: Promise<unknown>;
  backlog: number;
}

/** Runs tasks that share a key one after another, in the order they came. */
export class Turns {
  readonly #lines = new Map<string, Line>();

  /** The summed weight of the key's unfinished tasks. */
  backlog(key: string): number {
    return this.#lines.get(key)?.backlog ?? 0;
  }

  take<T>(key: string, task: () => Promise<T>, weight = 0): Promise<T> {
    const earlier = this.#lines.get(key);
    const result = earlier?.last.then(task) ?? task();
    const line = earlier ?? { last: result, backlog: 0 };
    const release = (): void => {
      line.backlog -= weight;
      if (line.last === settled) this.#lines.delete(key);
    };
    const settled = result.then(release, release);
    line.last = settled;
    line.backlog += weight;
    if (!earlier) this.#lines.set(key, line);
    return result;
  }

  async idle(): Promise<void> {
    await Promise.all(Array.from(this.#lines.values(), ({ last }) => last));
  }
}
