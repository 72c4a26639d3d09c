// Undoes what logs and web pages do to text. All text here has one character for each byte.

const byte = (digits: string, radix: number): string => String.fromCharCode(parseInt(digits, radix));
const utf8 = (text: string): string => Buffer.from(text).toString('latin1');

const LETTERS: Readonly<Record<string, string>> = { r: '\r', n: '\n', t: '\t' };
const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', quot: '"', apos: "'", amp: '&', nbsp: ' ' };

/** As in JSON, C and Python. */
const fromBackslashes = (text: string): string =>
  text.replace(
    /(?:\\u[\da-f]{4})+|\\(?:x([\da-f]{2})|([0-3][0-7]{2})|(.))/gi,
    (all, hex?: string, octal?: string, letter?: string) => {
      if (letter) return LETTERS[letter] ?? letter;
      if (hex) return byte(hex, 16);
      return octal ? byte(octal, 8) : utf8(JSON.parse(`"${all.toLowerCase()}"`) as string);
    },
  );

export const fromHtml = (text: string): string =>
  text.replace(
    /&(?:#(\d{1,5})|#x([\da-f]{1,4})|([a-z]{2,4}));/gi,
    (all, decimal?: string, hex?: string, name?: string) =>
      name ? (ENTITIES[name] ?? all) : utf8(decimal ? byte(decimal, 10) : byte(hex!, 16)),
  );

/** Each is told by how it writes a line end, and escapes other characters too. */
const SCHEMES: readonly [lineEnd: RegExp, undo: (text: string) => string][] = [
  [/\\\\[rn]$/, (text) => fromBackslashes(fromBackslashes(text))],
  [/\\(?:[rn]|01[25]|x0[ad]|u000[ad])$/i, fromBackslashes],
  // Only controls are escaped: "#101" may be a flat.
  [/#01[25]$/, (text) => text.replace(/#(01[125])/g, (_, octal: string) => byte(octal, 8))],
  [/%0[ad]$/i, (text) => text.replace(/%([\da-f]{2})/gi, (_, hex: string) => byte(hex, 16))],
  [/&#(?:1[03]|x0?[ad]);$/i, fromHtml],
  [/\^[JM]$/, (text) => text.replaceAll('^M', '\r').replaceAll('^J', '\n')],
  [/<LF>$/, (text) => text.replaceAll('<CR>', '\r').replaceAll('<LF>', '\n')],
];

/** The text with its escapes undone, given the one that ends a line. An unknown one is only replaced. */
export function unescaped(text: string, lineEnd: string): string {
  const undo = SCHEMES.find(([pattern]) => pattern.test(lineEnd.trimEnd()))?.[1] ?? ((same: string): string => same);
  const end = undo(lineEnd);
  return end.endsWith('\n') ? undo(text) : undo(text).replaceAll(end, '\r\n');
}

const asLineEnds = (dots: string): string => (dots.length % 2 ? '\n' : '') + '\r\n'.repeat(dots.length >> 1);

/** A dump shows each control as a dot. The dots inside the text of an XML element stay, since they may be letters. */
export const fromDots = (text: string): string =>
  text.replace(
    />([. ]*)([^<>. ][^<>]{0,2000})(?=<\/)|\.{2,}|(?<=>)\.(?= *<)|(?<=["'\w])\.(?= +[\w:]+=["']|xmlns)|(?<=["'])\.(?=[\w:]+=)/g,
    (all, lead?: string, content?: string) => {
      if (content === undefined) return asLineEnds(all);
      return lead!.includes(' ') ? `>${content.replace(/\.+ +$/, '')}` : all;
    },
  );

/** Where line ends became spaces, they are put back before each header, delimiter and body. XML needs none. */
export const fromSpaces = (text: string): string =>
  text
    .replace(/(?<=\S)\s+(?=[A-Z][A-Za-z-]{1,40}: |--\S)/g, '\r\n')
    .replace(/^(Content-[\w-]+: [^\r]{0,300}?)(?:\s+(?=v=0|<\?xml|<[\w:]+ xmlns)|\r\n(?=--))/gm, '$1\r\n\r\n');

/** Forums curl the quotes of attributes, and keep indentation with no-break spaces. */
export const fromTypography = (text: string): string =>
  text
    .replace(/^(?: |\xc2\xa0)+/gm, (indent) => indent.replaceAll('\xc2\xa0', ' '))
    .replace(/<[^<>]*>/g, (tag) => tag.replace(/\xe2\x80[\x9c\x9d\xb3]/g, '"').replaceAll('\xc2\xa0', ' '));
