// The verdict on what reached the far end.
import type { Warning } from '../../base/errors.js';
import { difference, locationDifferences } from '../../emergency/differences.js';
import { readGeolocationRouting } from '../../emergency/geolocation-header.js';
import { parseServiceUrn } from '../../emergency/service-urn.js';
import type { Presence, PresenceDocument } from '../../pidf/model.js';
import { readPresence } from '../../pidf/read/document.js';
import { writePresence } from '../../pidf/write.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import type { AnsweredCall } from '../answering/answering-point.js';
import { explained, type Outcome, warned } from '../case.js';
import { reaches } from '../destination.js';

/** Faults that leave no doubt about the place or its rules. After any other, another reader may find something else. */
// prettier-ignore
const MERE_SPELLING = new Set([
  'space-before-declaration', 'element-order', 'civic-order', 'id-missing', 'id-invalid', 'id-repeated',
  'entity-missing', 'basic-invalid', 'boolean-spelling', 'time-format', 'reference-system-spelling', 'unit-spelling',
  'legacy-gml', 'gml-location-wrapper', 'polygon-not-closed', 'mime-line-ends', 'content-id-brackets',
  'geolocation-brackets',
]);

/** A router may leave the service URN in the Request-URI, and name the answering point in a Route (RFC 6881 §9.3). */
function destinationOf({ invite: { uri, headers } }: AnsweredCall, expect: string): string {
  const routes = parseServiceUrn(uri) ? headers.list('route').flatMap((each) => parseNameAddress(each)?.uri ?? []) : [];
  return [uri, ...routes].find((each) => reaches(each, expect)) ?? routes.at(-1) ?? uri;
}

/** Those that the call did not set out with. */
const faultsOf = (sent: PresenceDocument, { forgiven, warnings }: AnsweredCall): Warning[] =>
  [...forgiven, ...warnings].filter(({ code }) => !sent.warnings.some((own) => own.code === code));

function differencesOf(sent: PresenceDocument, call: AnsweredCall): string[] {
  const { headers, body } = call.invite;
  const before = sent.locations;
  const after = [...call.byValue, ...call.fetched].flatMap(({ locations }) => locations);
  const routing = headers.all('geolocation-routing');
  return [
    ...Array.from({ length: Math.max(before.length, after.length) }, (_, i) =>
      locationDifferences(before[i], after[i]),
    ).flat(),
    ...faultsOf(sent, call).flatMap(({ code, message }) =>
      MERE_SPELLING.has(code) ? [] : `On arrival: ${message} [${code}]`,
    ),
    ...(body.length === 0 ? ['The body was lost.'] : []),
    ...(headers.get('geolocation') === undefined
      ? ['The Geolocation header was lost.']
      : difference(
          'Geolocation-Routing',
          'yes',
          readGeolocationRouting(routing) ? 'yes' : routing.join(', ') || undefined,
        )),
  ];
}

/** Of a call that was forked, one leg must go where expected, and none may be damaged. */
export function judgeArrival(
  legs: readonly AnsweredCall[],
  presence: Presence,
  expect: string,
  { status, reason }: SipResponse,
): Outcome {
  // As a receiver reads it, so that what writing rounds or orders is no difference.
  const sent = readPresence(writePresence(presence));
  const destinations = new Set(legs.map((leg) => destinationOf(leg, expect)));
  const actual = [...destinations].find((each) => reaches(each, expect)) ?? [...destinations][0]!;
  const differences = [...new Set(legs.flatMap((leg) => differencesOf(sent, leg)))];
  const notes = [
    ...differences,
    ...[...destinations].flatMap((each) => (each === actual ? [] : `The call also went to ${each}.`)),
    ...(status >= 300 && differences.length === 0 ? [`The call arrived, but its caller got ${status} ${reason}.`] : []),
  ];
  const pass = reaches(actual, expect) && differences.length === 0 && status < 300;
  const misspelt = legs.flatMap((leg) => faultsOf(sent, leg)).filter(({ code }) => MERE_SPELLING.has(code));
  const outcome = notes.reduce<Outcome>(explained, { actual, pass, differences });
  return [...new Map(misspelt.map((each) => [each.code, each])).values()].reduce(warned, outcome);
}

/** A call that never reached the far end passes only if its refusal was expected. */
export function judgeAbsence({ status }: SipResponse, near: Outcome): Outcome {
  const outcome = { ...near, actual: String(status), pass: near.pass && status >= 400, differences: [] };
  const cause = status >= 300 && status < 400 ? ' A redirect is never followed.' : '';
  return outcome.pass ? outcome : explained(outcome, `The call did not arrive at the listening address.${cause}`);
}
