import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { CanonicalAddress } from '../../base/address.js';
import { decodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { parseMediaType } from '../../mime/media-type.js';
import { RULESET_TYPE } from '../../privacy/access-rules/ruleset.js';
import { element } from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import type { Context } from '../context.js';
import { Refusal } from '../refusal.js';
import { newRules } from '../store/records.js';
import type { StoredRules } from '../store/store.js';

export interface Reply {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
}

const XCAP_ERROR = 'urn:ietf:params:xml:ns:xcap-error';

/** Whole-document XCAP (RFC 4825 §8) for one presentity's rules. */
export async function serveRules(
  request: IncomingMessage,
  presentity: CanonicalAddress,
  context: Context,
): Promise<Reply> {
  const { store, settings } = context;
  const { method } = request;
  if (method !== 'GET' && method !== 'HEAD' && method !== 'PUT' && method !== 'DELETE') {
    throw new Refusal(405, 'method-not-allowed', 'Use GET, PUT or DELETE.', { Allow: 'GET, HEAD, PUT, DELETE' });
  }
  const next = method === 'PUT' ? await readRules(request, presentity, context) : undefined;
  if (next && 'status' in next) return next;

  // Another change may come between the look and the write.
  for (;;) {
    const { rules } = await store.load(presentity);
    const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = request.headers;
    const isRead = method === 'GET' || method === 'HEAD';
    if (ifMatch !== undefined && !matches(ifMatch, rules)) throw changedMeanwhile();
    if (ifNoneMatch !== undefined && matches(ifNoneMatch, rules)) {
      if (isRead) return { status: 304, headers: etagOf(rules) };
      throw changedMeanwhile();
    }
    if (!rules && !next) throw new Refusal(404, 'no-rules', `${presentity} has no rules yet.`);
    if (isRead) {
      const headers = {
        ...etagOf(rules),
        'Content-Type': RULESET_TYPE,
        Date: new Date(settings.clock.now()).toUTCString(),
      };
      return { status: 200, headers, body: rules?.document };
    }
    if (await store.replaceRules(presentity, rules?.etag, next)) {
      settings.logger.info({ presentity }, next ? 'rules stored' : 'rules deleted');
      return { status: rules ? 200 : 201, headers: etagOf(next) };
    }
  }
}

const etagOf = (rules: StoredRules | undefined): Record<string, string> => (rules ? { ETag: `"${rules.etag}"` } : {});

const matches = (condition: string, rules: StoredRules | undefined): boolean =>
  rules !== undefined && condition.split(',').some((tag) => ['*', `"${rules.etag}"`].includes(tag.trim()));

const changedMeanwhile = (): Refusal =>
  new Refusal(412, 'rules-changed', 'The rules have changed meanwhile. Get them again, and redo the change.');

async function readRules(
  request: IncomingMessage,
  presentity: CanonicalAddress,
  { store, settings }: Context,
): Promise<StoredRules | Reply> {
  if (parseMediaType(request.headers['content-type'] ?? '').type !== RULESET_TYPE) {
    throw new Refusal(415, 'unsupported-media-type', `Send "Content-Type: ${RULESET_TYPE}".`);
  }
  const bytes = await readBody(request, settings.limits.rulesBytes);
  if (!isUtf8(bytes)) return conflict('not-utf-8', 'XCAP documents must be UTF-8.');
  const { rules } = await store.load(presentity);
  try {
    return newRules(decodeUtf8(bytes), rules);
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    if (error.code.startsWith('xml-too-')) return conflict('constraint-failure', error.message);
    return conflict(error.code.includes('xml') ? 'not-well-formed' : 'schema-validation-error', error.message);
  }
}

/** Stops reading as soon as `maxBytes` is passed, and leaves the socket open for the refusal. */
export async function readBody(request: IncomingMessage, maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Uint8Array>) {
    length += chunk.length;
    if (length > maxBytes) throw new Refusal(413, 'too-large', `The document is larger than ${maxBytes} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** RFC 4825 §11. */
function conflict(condition: string, phrase: string): Reply {
  const report = element(XCAP_ERROR, 'xcap-error', {}, [element(XCAP_ERROR, condition, { phrase })]);
  const body = writeXml(report, { prefixes: { [XCAP_ERROR]: '' } });
  return { status: 409, headers: { 'Content-Type': 'application/xcap-error+xml' }, body };
}
