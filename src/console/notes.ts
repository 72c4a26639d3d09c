import type { Presence } from '../pidf/index.js';

/** The notes of a document and of its parts, each once. */
export function notesOf({ notes = [], holders }: Pick<Presence, 'notes' | 'holders'>): string[] {
  return [...new Set([...notes, ...holders.flatMap((holder) => holder.notes ?? [])].map(({ text }) => text))];
}
