/** By lower-case name, unquoted. A parameter with no value is the empty string. */
export type Parameters = ReadonlyMap<string, string>;

const NO_PARAMETERS: Parameters = new Map();
// Such as the tag of a From header, which nearly every message has.
const LONE_PARAMETER = /^;([a-z]+)=([\w.-]+)$/;

/** Splits at a separator that stands outside quotes and angle brackets, dropping empty pieces. */
function split(text: string, separator: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  let closer = '';
  for (let i = text.includes(separator) ? 0 : text.length; i < text.length; i++) {
    const character = text[i];
    if (closer === '"' && character === '\\') i++;
    else if (closer) closer = character === closer ? '' : closer;
    else if (character === '"') closer = '"';
    else if (character === '<') closer = '>';
    else if (character === separator) {
      pieces.push(text.slice(start, i).trim());
      start = i + 1;
    }
  }
  pieces.push(text.slice(start).trim());
  return pieces.filter(Boolean);
}

export const splitList = (value: string): string[] => split(value, ',');

export const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replace(/[\0-\x1f\x7f]/g, ' ')}"`;

function unquote(text: string): string {
  if (text.length < 2 || text[0] !== '"' || !text.endsWith('"')) return text;
  return text.includes('\\') ? text.slice(1, -1).replace(/\\(.)/g, '$1') : text.slice(1, -1);
}

export function parseParameters(text: string, separator = ';'): Parameters {
  if (text === '') return NO_PARAMETERS;
  const lone = LONE_PARAMETER.exec(text);
  if (lone) return new Map<string, string>().set(lone[1]!, lone[2]!);
  const parameters = new Map<string, string>();
  for (const piece of split(text, separator)) {
    const equals = piece.indexOf('=');
    const name = (equals < 0 ? piece : piece.slice(0, equals)).trim().toLowerCase();
    if (!parameters.has(name)) parameters.set(name, equals < 0 ? '' : unquote(piece.slice(equals + 1).trim()));
  }
  return parameters;
}

/** `token;a=b`, as in Event, Subscription-State, Accept and Retry-After. The token is in lower case. */
export function parseToken(value: string): { token: string; parameters: Parameters } {
  const end = value.indexOf(';');
  if (end < 0) return { token: value.trim().toLowerCase(), parameters: NO_PARAMETERS };
  return { token: value.slice(0, end).trim().toLowerCase(), parameters: parseParameters(value.slice(end + 1)) };
}

export interface NameAddress {
  readonly displayName?: string;
  readonly uri: string;
  readonly parameters: Parameters;
}

const BRACKETED = /^("(?:[^"\\]|\\.)*"\s*|[^"<]*)<([^<>]*)>(.*)$/s;
const URI = /^[a-z][a-z\d+.-]*:[^\s<>"]+$/i;

/** From, To, Contact, Route and their like. Without brackets, parameters are the header's (RFC 3261 §20.10). */
export function parseNameAddress(value: string): NameAddress | undefined {
  const match = BRACKETED.exec(value);
  const end = value.indexOf(';');
  const uri = (match ? match[2]! : end < 0 ? value : value.slice(0, end)).trim();
  if (!URI.test(uri)) return undefined;
  const parameters = parseParameters(match ? match[3]! : end < 0 ? '' : value.slice(end));
  const displayName = match?.[1]!.trim();
  return displayName ? { displayName: unquote(displayName), uri, parameters } : { uri, parameters };
}

export interface Via {
  /** In upper case. */
  readonly transport: string;
  readonly host: string;
  readonly port?: number;
  readonly parameters: Parameters;
}

const VIA = /^SIP\s*\/\s*2\.0\s*\/\s*(\w+)\s+(\[[^\]]+\]|[^\s:;]+)(?:\s*:\s*(\d{1,5}))?\s*(;.*)?$/is;

/** The first value of a Via field. */
export function parseVia(field: string): Via | undefined {
  const match = VIA.exec(splitList(field)[0] ?? '');
  if (!match) return undefined;
  const port = match[3] === undefined ? undefined : Number(match[3]);
  return { transport: match[1]!.toUpperCase(), host: match[2]!, port, parameters: parseParameters(match[4] ?? '') };
}

export function parseCSeq(value: string | undefined): { number: number; method: string } | undefined {
  const match = /^(\d{1,10})\s+(\S+)$/.exec(value ?? '');
  return match ? { number: Number(match[1]), method: match[2]! } : undefined;
}

/** Whole seconds, as in Expires. Anything larger counts as 2^32 - 1 (RFC 3261 §20.19). */
export function parseSeconds(value: string | undefined): number | undefined {
  return value !== undefined && /^\d+$/.test(value) ? Math.min(Number(value), 2 ** 32 - 1) : undefined;
}
