import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The temporary folders and open databases that reading one file needs. */
export class Workspace {
  readonly #cleanUps: (() => void)[] = [];

  /** A new one, which only this user can read. */
  folder(): string {
    const folder = mkdtempSync(join(tmpdir(), 'geopresence-gis-'));
    this.onClose(() => rmSync(folder, { recursive: true, force: true }));
    return folder;
  }

  onClose(cleanUp: () => void): void {
    this.#cleanUps.unshift(cleanUp);
  }

  close(): void {
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
  }
}
