import { readFileSync } from 'node:fs';

/** A file of this package, by its path from the package's root. */
export const packageFile = (path: string): URL => new URL(`../../${path}`, import.meta.url);

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string }).version;
}
