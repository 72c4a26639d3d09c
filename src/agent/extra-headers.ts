import { GeopresenceError } from '../base/errors.js';
import { headerLines } from '../sip/write.js';

/** Header fields of the application's, by name. An array is one field for each item. */
export type ExtraHeaders = Readonly<Record<string, string | readonly string[] | undefined>>;

// A single letter is the compact form of a name (RFC 3261 §7.3.3).
const OWN =
  /^([a-z]|via|from|to|call-id|cseq|contact|max-forwards|user-agent|event|expires|accept(-language)?|sip-if-match|(content|publication)-.*)$/i;

/** The agent's headers with those of one call, which win. Throws now, so that nothing fails as it is being sent. */
export function extraHeaders(...sets: readonly (ExtraHeaders | undefined)[]): ExtraHeaders {
  const fields = new Map<string, [string, ExtraHeaders[string]]>();
  for (const [name, value] of sets.flatMap((set) => Object.entries(set ?? {}))) {
    if (!/^[a-z][\w.!%*+`'~-]*$/i.test(name) || OWN.test(name)) {
      const message = `${JSON.stringify(name)} is no header name, or one that the agent writes. Use one such as X-Tenant.`;
      throw new GeopresenceError('invalid-header', message);
    }
    fields.set(name.toLowerCase(), [name, value]);
  }
  const headers = Object.fromEntries(fields.values());
  headerLines(headers);
  return headers;
}
