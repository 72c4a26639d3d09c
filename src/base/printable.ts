// Controls and direction overrides would let a document rewrite what the terminal shows.
const UNPRINTABLE = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text that is safe to show in a terminal. JSON stays valid, since the escapes are JSON's own. */
export const printable = (text: string): string => text.replace(UNPRINTABLE, escape);

/** Someone else's text, made safe to stand inside one line of output. */
export const oneLine = (text: string): string => printable(text.replace(/[\r\n\t]+/g, ' '));
