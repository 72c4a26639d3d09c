// Controls and direction overrides would let a document rewrite what the terminal shows.
const UNPRINTABLE = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Someone else's text, made safe to stand inside one line of output. */
export const oneLine = (text: string): string => text.replace(/[\r\n\t]+/g, ' ').replace(UNPRINTABLE, escape);

/** A result, on standard output. JSON stays valid, since the escapes are JSON's own. */
export function print(text: string): void {
  process.stdout.write(`${text.replace(UNPRINTABLE, escape)}\n`);
}

/** Anything that is not a result, on standard error. */
export function tell(text: string): void {
  process.stderr.write(`${text.replace(UNPRINTABLE, escape)}\n`);
}
