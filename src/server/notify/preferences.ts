import type { CanonicalAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { type FilterSet, readFilterSet } from '../../privacy/filters/read.js';
import { FILTER_TYPE } from '../../privacy/filters/write.js';
import { parseNameAddress, parseToken } from '../../sip/headers.js';
import type { SipRequest } from '../../sip/message.js';
import { isEncrypted } from '../../transport/listen/flow.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';
import { Refusal } from '../refusal.js';

/** The holder of a location URI, who gets only the locations of its requester's view. */
export interface Bearer {
  readonly entity: string;
  readonly forwardableOnly: boolean;
  /** Of the publications for which the URI was issued. */
  readonly epoch: string | undefined;
}

/** In what form a watcher takes its view. */
export interface Preferences {
  /** Whether Accept allows EnvelopedData, SignedData, multipart/signed and multipart/mixed. */
  readonly enveloped: boolean;
  readonly signed: boolean;
  readonly clearSigned: boolean;
  readonly mixed: boolean;
  /** How something that arrived encrypted can reach the watcher, if at all. */
  readonly protection: 'key' | 'transport' | undefined;
  readonly languages?: string;
  readonly filter?: FilterSet;
  readonly bearer?: Bearer;
}

/** For those who take nothing but a plain document. */
export const plainPreferences = (isProtected: boolean): Preferences => ({
  enveloped: false,
  signed: false,
  clearSigned: false,
  mixed: false,
  protection: isProtected ? 'transport' : undefined,
});

const MAX_LANGUAGES_LENGTH = 256;

/** Whether Accept allows a type. Without the header, only the event package's own type is allowed (RFC 6665 §3.1.3). */
export function acceptance({ headers }: SipRequest, own: string): (type: string, smimeType?: string) => boolean {
  if (headers.get('accept') === undefined) return (type) => type === own;
  const ranges = headers.list('accept').map(parseToken);
  const accepts = (type: string, smimeType?: string): boolean => {
    const [range] = [type, type.replace(/\/.*/, '/*'), '*/*'].flatMap((name) =>
      ranges.filter(
        ({ token, parameters }) => token === name && (parameters.get('smime-type') ?? smimeType) === smimeType,
      ),
    );
    return range !== undefined && Number(range.parameters.get('q') ?? 1) !== 0;
  };
  if (!accepts(own)) throw new Refusal(406, 'not-acceptable', `Accept must allow ${own}.`, { Accept: own });
  return accepts;
}

/** A refresh with no body keeps its filter (RFC 4660 §3.3.3). */
export function readPreferences(
  exchange: Exchange,
  watcher: CanonicalAddress,
  context: Context,
  earlier?: Preferences,
  bearer?: Bearer,
): Preferences {
  const { request, flow } = exchange;
  const accepts = acceptance(request, PIDF_MEDIA_TYPE);
  const enveloped = accepts('application/pkcs7-mime', 'enveloped-data');
  const isProtected = isEncrypted(flow.transport) && hopsAreEncrypted(request.headers.list('via'));
  const forms: Preferences = {
    enveloped,
    signed: accepts('application/pkcs7-mime', 'signed-data'),
    clearSigned: accepts('multipart/signed'),
    mixed: accepts('multipart/mixed'),
    protection: enveloped && context.seals.encryptsTo(watcher) ? 'key' : isProtected ? 'transport' : undefined,
  };
  return {
    // A sealed body cannot be cut down to its locations, and the requester's key is not the bearer's.
    ...(bearer ? { ...plainPreferences(isProtected), bearer } : forms),
    languages: request.headers.all('accept-language').join(',').slice(0, MAX_LANGUAGES_LENGTH) || earlier?.languages,
    filter: readFilter(request) ?? earlier?.filter,
  };
}

/**
 * Whether every hop used an encrypted transport. A single Via is the connection itself, which the caller has checked.
 */
const hopsAreEncrypted = (vias: readonly string[]): boolean =>
  vias.length === 1 || vias.every((via) => isEncrypted(/\/\s*(\w+)\s+[^\s/]/.exec(via)?.[1]?.toUpperCase() ?? ''));

/** RFC 3261 §8.2.3: a body that is not understood is refused, unless its sender says that it is optional. */
function readFilter({ headers, body }: SipRequest): FilterSet | undefined {
  if (body.length === 0) return undefined;
  const isFilter = parseToken(headers.get('content-type') ?? '').token === FILTER_TYPE;
  const isEncoded = headers.list('content-encoding').some((coding) => coding.toLowerCase() !== 'identity');
  if (!isFilter || isEncoded) {
    const handling = parseToken(headers.get('content-disposition') ?? '').parameters.get('handling');
    if (handling?.toLowerCase() === 'optional') return undefined;
    throw new Refusal(415, 'unsupported-media-type', 'The body of a SUBSCRIBE is a filter, not compressed.', {
      Accept: FILTER_TYPE,
      'Accept-Encoding': 'identity',
    });
  }
  try {
    return readFilterSet(body, parseNameAddress(headers.get('to')!)?.uri);
  } catch (error) {
    throw error instanceof GeopresenceError ? new Refusal(488, error.code, error.message) : error;
  }
}
