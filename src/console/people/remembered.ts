// All that the console stores: whom each identity watches. Never a location, a password or a key.
const keyFor = (identity: string): string => `geopresence.v1.watching.${identity}`;

export function recallWatched(identity: string): string[] | undefined {
  try {
    const stored: unknown = JSON.parse(localStorage.getItem(keyFor(identity)) ?? 'null');
    return Array.isArray(stored) ? stored.filter((uri) => typeof uri === 'string') : undefined;
  } catch {
    return undefined;
  }
}

export function rememberWatched(identity: string, presentities: readonly string[]): void {
  try {
    if (presentities.length > 0) localStorage.setItem(keyFor(identity), JSON.stringify(presentities));
    else localStorage.removeItem(keyFor(identity));
  } catch {
    // Where storage is refused, the list lasts as long as the page.
  }
}
