import type { Feature, Layer } from '../../gis/layer.js';
import { readEntry, type ReadFileOptions } from '../../gis/problem.js';
import type { Columns } from './columns.js';

export interface Reading extends ReadFileOptions {
  /** Called every few thousand features. */
  readonly onProgress?: (done: number) => void;
}

/** Which fields of a layer are to be read, and where each column will stand among a feature's values. */
export class Selection {
  readonly #columns: Columns;
  readonly #wanted: number[] = [];

  constructor(columns: Columns) {
    this.#columns = columns;
  }

  /** A position for each field that holds the column, the best first. */
  all(column: string): number[] {
    return this.#columns.fieldsOf(column).map((field) => this.#wanted.push(field) - 1);
  }

  /** The position of the best field. If there is none, it is one that no value has. */
  one(column: string): number {
    const [field] = this.#columns.fieldsOf(column);
    return field === undefined ? 2 ** 20 : this.#wanted.push(field) - 1;
  }

  /** A feature for which `visit` throws `bad-entry` is reported, and stops no other. */
  forEach(layer: Layer, reading: Reading, visit: (feature: Feature) => void): void {
    let done = 0;
    for (const feature of layer.features(this.#wanted)) {
      try {
        visit(feature);
      } catch (error) {
        report(layer, feature, reading, error);
      }
      if (++done % 4096 === 0) reading.onProgress?.(done);
    }
  }
}

export const entryName = ({ isTable }: Layer): string => (isTable ? 'row' : 'feature');

/** Notes a `bad-entry`, and throws any other error. */
export function report(layer: Layer, { number }: Feature, reading: Reading, error: unknown): void {
  readEntry(`${entryName(layer)} ${number}`, reading, () => {
    throw error;
  });
}
