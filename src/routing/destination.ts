import { parseParameters } from '../sip/headers.js';

// What xs:anyURI and a SIP header can both hold.
const URI = /^[a-z][a-z\d+.-]*:(?:[^\s\p{C}<>"%\\^`{|}]|%[\da-f]{2})+$/iu;
const SIP_URI = /^(sips?):(?:([^@]*)@)?(\[[^\]]*\]|[^:;?]+)(?::(\d+))?(;[^?]*)?/i;

export const isUri = (text: string): boolean => text.length <= 2048 && URI.test(text);

function sipParts(uri: string): { place: string; parameters: ReadonlyMap<string, string> } | undefined {
  const [, scheme, user = '', host, port, parameters = ''] = SIP_URI.exec(uri) ?? [];
  if (!scheme || !host) return undefined;
  const plainUser = user.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  const where = `${scheme}:${host}:${port ?? (scheme.length === 3 ? 5060 : 5061)}`.toLowerCase();
  return { place: `${plainUser}@${where}`, parameters: parseParameters(parameters.toLowerCase()) };
}

/** Whether a URI is the expected one. A router may add parameters, such as `transport`, that were not asked for. */
export function reaches(actual: string, expected: string): boolean {
  if (actual === expected) return true;
  const [got, wanted] = [sipParts(actual), sipParts(expected)];
  if (!got || got.place !== wanted?.place) return false;
  return [...wanted.parameters].every(([name, value]) => got.parameters.get(name) === value);
}

/** Equal for any two URIs of which one could reach the other. */
export const destinationKey = (uri: string): string => sipParts(uri)?.place ?? uri;
