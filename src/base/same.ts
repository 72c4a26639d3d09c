const NO_NAMES: ReadonlySet<string> = new Set();

/** Whether two pieces of plain data are equal, apart from the outermost fields named in `ignored`. */
export function same(a: unknown, b: unknown, ignored = NO_NAMES): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, i) => same(item, b[i]));
  const [first, second] = [a, b] as [Record<string, unknown>, Record<string, unknown>];
  for (const name in first) if (!ignored.has(name) && !same(first[name], second[name])) return false;
  for (const name in second) if (!(name in first) && !ignored.has(name) && second[name] !== undefined) return false;
  return true;
}
