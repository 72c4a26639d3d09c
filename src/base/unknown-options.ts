const told = new Set<string>();

/** How many letters must be added, dropped or changed to make one word of the other (Levenshtein). */
function editsBetween(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + +(a[i] !== b[j])));
    row = next;
  }
  return row[b.length]!;
}

/** A sentence that gives the name that was meant, or else all of them. `filter.moved` is meant by `moved`. */
export function suggestion(given: string, names: readonly string[]): string {
  const word = given.toLowerCase();
  const last = (name: string): string => name.replace(/.*\./, '').toLowerCase();
  const meant =
    names.find((name) => last(name) === word) ??
    names.find((name) => editsBetween(word, last(name)) <= word.length / 3) ??
    names.find((name) => word.length > 2 && last(name).includes(word));
  return meant ? `Did you mean "${meant}"?` : `The names are: ${names.join(', ')}.`;
}

/** Says once, on the console, that an option has no effect. It is no error, since programs pass on objects of their own. */
export function warnOfUnknown(taker: string, options: object, names: readonly string[]): void {
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || names.includes(key) || told.has(taker + key)) continue;
    told.add(taker + key);
    console.warn(`geopresence: ${taker} ignores "${key}". ${suggestion(key, names)}`);
  }
}
