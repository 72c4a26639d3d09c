export const MAX_ID_LENGTH = 256;

/** The text as an xs:ID. Validators disagree on the letters beyond Latin-1, so those are replaced too. */
export function toId(text: string): string {
  const id = text.replace(/[^\w.\xC0-\xD6\xD8-\xF6\xF8-\xFF-]/g, '_');
  return /^[^\d.-]/.test(id) ? id : `id-${id}`;
}

/** The xs:ID values of one document. */
export class Ids {
  // The last suffix tried for each id, so that many copies of one id take linear time.
  private readonly taken = new Map<string, number>();

  /** Takes the id, or when that is taken the first free one of `id-2`, `id-3` and so on. */
  claim(wanted: string): string {
    let id = wanted;
    let suffix = this.taken.get(wanted) ?? 1;
    while (this.taken.has(id)) id = `${wanted}-${++suffix}`;
    this.taken.set(id, 1).set(wanted, suffix);
    return id;
  }
}
