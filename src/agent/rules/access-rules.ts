// A presentity's access rules on the server, read and changed over XCAP. Start at `accessRules`. xcap-document.ts makes
// the HTTP requests, and privacy/access-rules/edit.ts works out each change.
import { canonicalAddress, loginName } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { withScheme } from '../../base/typed-address.js';
import { warnOfUnknown } from '../../base/unknown-options.js';
import { type Grant, withDenial, withGrant } from '../../privacy/access-rules/edit.js';
import { type Ruleset, RULESET_TYPE } from '../../privacy/access-rules/ruleset.js';
import { readStoredRuleset, writeRuleset } from '../../privacy/access-rules/xml/document.js';
import { LOGIN_OPTIONS } from '../option-names.js';
import { assertAccepted, XcapDocument, type XcapResponse } from './xcap-document.js';

export interface AccessRulesOptions {
  /** The presence server, as given to `connect`. The rules are at the relative link `xcap` from there. */
  readonly server: string;
  /** The presentity whose rules these are. */
  readonly identity: string;
  readonly password?: string;
  /** For digest. The default is the user part of the identity. */
  readonly username?: string;
  /** Where the server's XCAP tree starts, if it is somewhere else. */
  readonly xcapRoot?: string;
  /** Aborts every call. */
  readonly signal?: AbortSignal;
}

/** A presentity's rules on the server. Calls take effect in the order made, and at once on live subscriptions. */
export interface AccessRules {
  /** With no document stored, a ruleset with no rules. */
  get(): Promise<Ruleset>;
  /** Gives a watcher, or `*@domain`, exactly this grant. Resolves to the rules as stored. */
  allow(watcher: string, grant?: Grant): Promise<Ruleset>;
  /** Blocks a watcher, or `*@domain`. Resolves to the rules as stored. */
  deny(watcher: string): Promise<Ruleset>;
  /** Replaces all the rules. */
  put(ruleset: Ruleset): Promise<void>;
  /** Removes all the rules, so that the server's default applies to everyone. */
  delete(): Promise<void>;
}

const MAX_ATTEMPTS = 20;
const LONGEST_PAUSE_MS = 1000;

/**
 * Reads and changes who may see a presentity, over XCAP (RFC 4825).
 *
 * @example
 * const rules = accessRules({ server: 'wss://sip.example.com', identity: 'sip:alice@example.com', password });
 * await rules.allow('sip:bob@example.com', { radius: 500 });
 */
export function accessRules(options: AccessRulesOptions): AccessRules {
  warnOfUnknown('accessRules', options, LOGIN_OPTIONS);
  const { password, signal } = options;
  const identity = withScheme(options.identity);
  const user = loginName(identity);
  if (!user) throw new GeopresenceError('invalid-uri', 'The identity must be like sip:alice@example.com.');
  const username = options.username ?? user;
  const document = new XcapDocument(documentUrl({ ...options, identity }), { username, password }, signal);

  let last: Promise<unknown> = Promise.resolve();
  const inTurn = <Result>(task: () => Promise<Result>): Promise<Result> => {
    const result = last.then(task);
    last = result.catch(() => {});
    return result;
  };
  return {
    get: () => inTurn(async () => rulesIn(await document.request('GET'))),
    allow: (watcher, grant) => inTurn(() => edit(document, (rules, now) => withGrant(rules, watcher, grant, now))),
    deny: (watcher) => inTurn(() => edit(document, (rules) => withDenial(rules, watcher))),
    put: (ruleset) => inTurn(async () => assertAccepted(await store(document, ruleset))),
    delete: () =>
      inTurn(async () => {
        const response = await document.request('DELETE');
        if (response.status !== 404) assertAccepted(response);
      }),
  };
}

function documentUrl({ server, identity, xcapRoot }: AccessRulesOptions): URL {
  const base = `${xcapRoot ?? server}`.replace(/^ws/i, 'http');
  if (!/^https?:\/\//i.test(base) || !URL.canParse(base)) {
    throw new GeopresenceError(
      'invalid-server',
      'accessRules takes the options of connect, with a server such as wss://sip.example.com, or else an xcapRoot.',
    );
  }
  const { origin, pathname } = new URL(base);
  const root = xcapRoot === undefined ? pathname.replace(/[^/]*$/, 'xcap') : pathname.replace(/\/$/, '');
  const user = encodeURIComponent(canonicalAddress(identity)).replace(/%3A|%40/g, decodeURIComponent);
  return new URL(`${origin}${root}/pres-rules/users/${user}/index`);
}

function rulesIn(response: XcapResponse): Ruleset {
  if (response.status === 404) return { rules: [] };
  assertAccepted(response);
  return readStoredRuleset(response.body);
}

const store = (
  document: XcapDocument,
  ruleset: Ruleset,
  precondition?: Record<string, string>,
): Promise<XcapResponse> =>
  document.request('PUT', { 'Content-Type': RULESET_TYPE, ...precondition }, writeRuleset(ruleset));

/** Reads, changes and writes, starting again if another client wrote in between (RFC 4825 §7.11). */
async function edit(document: XcapDocument, change: (ruleset: Ruleset, now: number) => Ruleset): Promise<Ruleset> {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const current = await document.request('GET');
    // The server's clock is the one that ends a grant.
    const changed = change(rulesIn(current), Date.parse(current.headers.get('date') ?? '') || Date.now());
    const response = await store(document, changed, preconditionFor(current));
    if (response.status !== 412) {
      assertAccepted(response);
      return changed;
    }
    // At random, so that the clients that collided do not meet again.
    await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(10 * 2 ** attempt, LONGEST_PAUSE_MS)));
  }
  throw new GeopresenceError(
    'rules-contended',
    `The rules were changed by someone else ${MAX_ATTEMPTS} times during this edit, which was not made. Try again.`,
  );
}

function preconditionFor({ status, headers }: XcapResponse): Record<string, string> {
  if (status === 404) return { 'If-None-Match': '*' };
  const tag = headers.get('etag');
  if (!tag) {
    throw new GeopresenceError(
      'request-refused',
      'The server gave no ETag, so an edit could undo that of another device. Let the ETag header through any proxy or CORS policy.',
    );
  }
  // A proxy that compresses marks the tag as weak, and a weak tag never matches.
  return { 'If-Match': tag.replace(/^W\//, '') };
}
