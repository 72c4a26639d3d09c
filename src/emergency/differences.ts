import { same } from '../base/same.js';
import { CIVIC_ELEMENTS, type CivicAddress } from '../location/civic/address.js';
import { describeLocation, describeShape } from '../location/describe.js';
import { centroid } from '../location/geometry/centroid.js';
import { distance } from '../location/geometry/distance.js';
import type { Confidence } from '../location/location-info.js';
import { CIVIC_EXT } from '../location/namespaces.js';
import type { Shape } from '../location/shape.js';
import type { Geopriv } from '../pidf/model.js';
import type { XmlElement } from '../xml/tree.js';

/** What is said of a location, by the name that it has in a sentence. */
type Facts = Map<string, string | undefined>;

const quoted = (text: string | undefined): string | undefined => text && `"${text}"`;

const namesOf = (...lists: (readonly XmlElement[] | undefined)[]): string | undefined =>
  lists.flatMap((list) => list?.map(({ name }) => `<${name}>`) ?? []).join(', ') || undefined;

function addressFacts(address: CivicAddress, suffix: string): Facts {
  const facts: Facts = new Map(
    CIVIC_ELEMENTS.map((name) => [`${name} of the address${suffix}`, quoted(address[name])]),
  );
  for (const { namespace, name, value } of address.extensions ?? []) {
    const fact = `${namespace === CIVIC_EXT ? '' : `{${namespace}}`}${name} of the address${suffix}`;
    facts.set(fact, [facts.get(fact), `"${value}"`].filter(Boolean).join(', '));
  }
  return facts;
}

/** None for 95% with an unknown distribution, which is what no confidence means (RFC 7459 §4.1). */
function confidenceText({ percent, pdf = 'unknown' }: Confidence): string | undefined {
  if (pdf !== 'unknown') return `${percent} ${pdf}`;
  return percent === 95 ? undefined : String(percent);
}

function otherFacts(location: Geopriv): Facts {
  const { confidence, dynamic, method, providedBy, timestamp, rules, deadlineFrom } = location;
  const provider = [...Object.values(providedBy?.dataProvider ?? {}), namesOf(providedBy?.extensions)];
  return new Map([
    ['The confidence', confidence && confidenceText(confidence)],
    ['The motion', dynamic && describeLocation({ dynamic })],
    ['The method', quoted(method)],
    ['The provider', provider.filter(Boolean).join(', ') || undefined],
    ['The timestamp', timestamp],
    ['Retransmission', rules.retransmissionAllowed ? 'allowed' : 'not allowed'],
    // A deadline that nobody stated follows from the timestamp or the time of reading, and is no change of its own.
    ['The retention deadline', deadlineFrom ? undefined : rules.retentionExpiry],
    ['The ruleset', rules.externalRuleset],
    ['The note-well', quoted(rules.noteWell?.text)],
    ['The list of extensions', namesOf(location.locationExtensions, location.extensions, rules.extensions)],
  ]);
}

/** One sentence on a fact, or none if it is as it was. */
export function difference(name: string, before: string | undefined, after: string | undefined): string[] {
  if (before === after) return [];
  if (before === undefined) return [`${name} was added: ${after}.`];
  return [after === undefined ? `${name} was lost: ${before}.` : `${name} changed from ${before} to ${after}.`];
}

const factDifferences = (before: Facts, after: Facts): string[] =>
  [...new Set([...before.keys(), ...after.keys()])].flatMap((name) =>
    difference(name, before.get(name), after.get(name)),
  );

function shapeDifferences(before: Shape | undefined, after: Shape | undefined): string[] {
  if (same(before, after)) return [];
  const [was, is] = [before, after].map((shape) => shape && `${shape.type} ${describeShape(shape)}`);
  const metres = before && after ? Math.round(distance(centroid(before), centroid(after))) : 0;
  const moved =
    metres > 0 ? ` Its centre moved ${metres < 10_000 ? `${metres} m` : `${Math.round(metres / 1000)} km`}.` : '';
  return [(difference('The shape', was, is)[0] ?? `The shape changed in detail, and is still a ${is}.`) + moved];
}

function addressDifferences(before: readonly CivicAddress[], after: readonly CivicAddress[]): string[] {
  if (before.length === 0 || after.length === 0) {
    const [was, is] = [before, after].map((civic) => (civic.length > 0 ? describeLocation({ civic }) : undefined));
    return difference('The address', was, is);
  }
  const hasLanguages = before.length + after.length > 2;
  // Reversed, so that of two addresses in one language the first counts.
  const factsOf = (civic: readonly CivicAddress[]): Facts =>
    new Map(
      [...civic]
        .reverse()
        .flatMap((each) => [...addressFacts(each, hasLanguages && each.lang ? ` (${each.lang})` : '')]),
    );
  return factDifferences(factsOf(before), factsOf(after));
}

/**
 * How a location and its rules changed on their way, a sentence for each difference. What only the markup shows, such as
 * prefixes and ids, is none. The sentences quote the sender's text, so pass them through `oneLine` for a terminal.
 *
 * @example
 * locationDifferences(sent, arrived); // ['FLR of the address was lost: "3".']
 */
export function locationDifferences(before: Geopriv | undefined, after: Geopriv | undefined): string[] {
  if (!before || !after) {
    return difference('The location', before && describeLocation(before), after && describeLocation(after));
  }
  const shapeCount = Math.max(before.shapes.length, after.shapes.length);
  return [
    ...Array.from({ length: shapeCount }, (_, i) => shapeDifferences(before.shapes[i], after.shapes[i])).flat(),
    ...addressDifferences(before.civic, after.civic),
    ...factDifferences(otherFacts(before), otherFacts(after)),
  ];
}
