// What a test call may name. Without `live`, nothing in it may lead to a real answering point.
import { GeopresenceError } from '../../base/errors.js';
import { isTestService, parseServiceUrn } from '../../emergency/service-urn.js';
import type { OutgoingHeaders } from '../../sip/write.js';
import { isUri } from '../destination.js';

const HOST = String.raw`(?:[a-z\d.-]+|\[[\da-f:.]+\])(?::\d{1,5})?`;
const CONTEXT = String.raw`(?:;phone-context=(?:\+1|[a-z][a-z\d.-]*))?`;
/** Only plain spellings: an escape, a password, `maddr`, `target` or a URI header could each name another place. */
const TEST_NUMBER = new RegExp(
  `^(?:tel:933${CONTEXT}|sips?:933${CONTEXT}@${HOST}(?:;transport=[a-z]+|;user=(?:phone|dialstring))*)$`,
  'i',
);

/** Those that the call writes itself, and their compact forms. */
const OWN_HEADER =
  /^(?:via|from|to|call-id|cseq|contact|max-forwards|content-.*|geolocation(?:-routing)?|[vftimcle])$/i;
/** Those by which a router may choose another destination, or take a call for an emergency. */
const STEERING_HEADER =
  /^(?:route|history-info|diversion|p-called-party-id|p-(?:asserted|preferred)-service|(?:resource-)?priority|refer-to|r|replaces|join)$/i;
/** Those of 3GPP TS 22.101, also behind a country code. */
const NUMBER = String.raw`(?:\+\d{0,3}|1)?(?:911|112|999|000|110|118|119|sos)`;
/** A service URN that is no test, or an emergency number: by itself, as a URI's user, or as an item or a parameter. */
const EMERGENCY = new RegExp(
  String.raw`urn:(?:[a-z\d-]+:)?service:(?!test\.)|(?:^|sips?:|tel:|<)${NUMBER}(?![\w.-])|[=,"] *${NUMBER} *(?:$|[",;])`,
  'i',
);

function refuseWithoutLive(what: string): never {
  const message = `${what} could ring a real answering point. Only 933 and the test URNs are dialled without --live.`;
  throw new GeopresenceError('live-required', message);
}

/** The Request-URI for a URI, or for a number at the router's host. */
export function dialledUri(dial: string, routerHost: string, live: boolean): string {
  const host = routerHost.includes(':') ? `[${routerHost}]` : routerHost;
  const urn = parseServiceUrn(dial);
  const uri = urn ?? (/^\+?\d+$/.test(dial) ? `sip:${dial}@${host}` : dial);
  if (!urn && !(isUri(uri) && /^(?:sips?|tel):/i.test(uri))) {
    throw new GeopresenceError('invalid-uri', 'Dial a number, a sip:, sips: or tel: URI, or a service URN.');
  }
  return live || (urn ? isTestService(urn) : TEST_NUMBER.test(uri)) ? uri : refuseWithoutLive(`Dialling ${uri}`);
}

const unescaped = (text: string): string =>
  text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

/** `9-1-1` is 911. Dots are separators only in a URI (RFC 3966 §5.1.1), since elsewhere they write a version. */
const withoutSeparators = (text: string): string =>
  text
    .replace(/(?<=(?:tel|sips?):)[\d+().-]+/gi, (number) => number.replace(/[().]/g, ''))
    .replace(/(?<=\d)-(?=\d)/g, '');

/** From lines such as `P-Asserted-Identity: <tel:+15555550100>`. A value may be a secret, so no error repeats one. */
export function extraHeaders(lines: readonly string[], live: boolean): OutgoingHeaders {
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const [, name, rest] = /^([\w.!%*+`'~-]+)[ \t]*:([^\0-\x08\n-\x1f\x7f]*)$/.exec(line) ?? [];
    if (!name) throw new GeopresenceError('invalid-header', 'A header is one line, like "Name: value".');
    if (OWN_HEADER.test(name)) throw new GeopresenceError('invalid-header', `A test call writes its own ${name}.`);
    const value = rest!.trim();
    if (!live && (STEERING_HEADER.test(name) || EMERGENCY.test(withoutSeparators(unescaped(value))))) {
      refuseWithoutLive(`This ${name} header`);
    }
    headers.set(name, [...(headers.get(name) ?? []), value]);
  }
  return Object.fromEntries(headers);
}
