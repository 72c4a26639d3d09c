/** A person's address in the parts that identify them. */
export interface Address {
  readonly user: string;
  readonly host: string;
}

const ADDRESS = /^(?:sips?|pres):([^\s@:<>"]+)(?::[^\s@]*)?@(\[[\da-f:.]+\]|[^\s@:;?<>"/]+)(?::\d+)?(?:[;?]\S*)?$/i;
const UNRESERVED = /[\w.!~*'()+-]/;

/** Reads a `sip:`, `sips:` or `pres:` URI. Port and parameters do not change who is meant. */
export function parseAddress(uri: string): Address | undefined {
  const match = ADDRESS.exec(uri);
  if (!match) return undefined;
  const user = match[1]!;
  return { user: user.includes('%') ? normalizeEscapes(user) : user, host: match[2]!.toLowerCase() };
}

// RFC 3261 §19.1.4: an unreserved character equals its escaped form.
function normalizeEscapes(user: string): string {
  return user.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return UNRESERVED.test(character) ? character : escape.toUpperCase();
  });
}

/** One spelling for each person: `sip:user@host`. A URI of another scheme is returned as it is. */
export function canonicalAddress(uri: string): string {
  const address = parseAddress(uri);
  return address ? `sip:${address.user}@${address.host}` : uri;
}

/** Whether two URIs name one person; `pres:`, `sip:` and `sips:` are alike. */
export const sameAddress = (a: string, b: string): boolean => canonicalAddress(a) === canonicalAddress(b);
