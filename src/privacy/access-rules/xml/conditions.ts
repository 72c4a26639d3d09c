import { isCivicName } from '../../../location/civic/address.js';
import { CIVIC_ADDR } from '../../../location/namespaces.js';
import { readDateTime, writeDateTime } from '../../../xml/date-time.js';
import { attribute, childElements, element, langOf, textOf, type XmlElement } from '../../../xml/tree.js';
import { isShapeElement, readShape } from '../../../location/gml/read.js';
import { writeShape } from '../../../location/gml/write.js';
import {
  COMMON_POLICY,
  type Condition,
  type Exception,
  GEOLOCATION_POLICY,
  type NotUnderstood,
  type Place,
  type RuleIdentity,
} from '../ruleset.js';
import { contentOf, invalidRuleset, quoted, requiredAttribute } from './values.js';

const unknown = (source: XmlElement): NotUnderstood => ({ type: 'unknown', element: source });

export function readCondition(source: XmlElement): Condition {
  if (source.namespace === GEOLOCATION_POLICY && source.name === 'location-condition') {
    return { type: 'location', places: childElements(source).map(readPlace) };
  }
  if (source.namespace !== COMMON_POLICY) return unknown(source);
  switch (source.name) {
    case 'identity':
      return { type: 'identity', identities: contentOf(source).map(readIdentity) };
    case 'sphere':
      return { type: 'sphere', values: requiredAttribute(source, 'value').split(/\s+/) };
    case 'validity':
      return readValidity(source);
    default:
      throw invalidRuleset(`<${source.name}> is no condition of RFC 4745; use identity, sphere or validity`);
  }
}

function readIdentity(source: XmlElement): RuleIdentity {
  if (source.namespace !== COMMON_POLICY) return unknown(source);
  const foreign = childElements(source).filter((child) => child.namespace !== COMMON_POLICY);
  const extensions = foreign.length > 0 && { extensions: foreign };
  const own = childElements(source, COMMON_POLICY);
  if (source.name === 'one' && own.length === 0) {
    if (source.attributes.some(({ namespace, name }) => namespace === '' && name !== 'id')) return unknown(source);
    return { type: 'one', id: requiredAttribute(source, 'id'), ...extensions };
  }
  if (source.name !== 'many' || own.some((child) => child.name !== 'except')) {
    throw invalidRuleset('<identity> holds <one> and <many>, and only <many> holds <except>');
  }
  if (saysMore(source, ['domain'], true) || own.some((each) => saysMore(each, ['id', 'domain'], false))) {
    return unknown(source);
  }
  // A misspelt "domain" would otherwise leave a <many> that matches everyone.
  const scoped = source.attributes.some(({ namespace }) => namespace === '');
  const domain = scoped && { domain: requiredAttribute(source, 'domain') };
  return { type: 'many', ...domain, except: own.map(readException), ...extensions };
}

/** Whether text or an attribute would be skipped, as in `<many>example.com</many>`, which would match everyone. */
const saysMore = (source: XmlElement, names: readonly string[], hasChildren: boolean): boolean =>
  source.children.some((child) => (typeof child === 'string' ? child.trim() !== '' : !hasChildren)) ||
  source.attributes.some(({ namespace, name }) => (namespace === '') !== names.includes(name));

function readException(source: XmlElement): Exception {
  const id = attribute(source, 'id')?.trim();
  const domain = attribute(source, 'domain')?.trim();
  if (!id && !domain) throw invalidRuleset('<except> needs the attribute "id" or "domain"');
  return { ...(id && { id }), ...(domain && { domain }) };
}

function readValidity(source: XmlElement): Condition {
  const bounds = childElements(source);
  const bound = (index: number, name: string): string => {
    const child = bounds[index];
    if (child?.name !== name) throw invalidRuleset('<validity> holds pairs of <from> and <until>');
    const read = readDateTime(textOf(child));
    if (!read) throw invalidRuleset(`<${name}> is ${quoted(textOf(child))}, not a time like 2030-01-01T10:00:00Z`);
    return writeDateTime(read.time);
  };
  const periods = [];
  for (let i = 0; i === 0 || i < bounds.length; i += 2) {
    periods.push({ from: bound(i, 'from'), until: bound(i + 1, 'until') });
  }
  return { type: 'validity', periods };
}

function readPlace(source: XmlElement): Place {
  const children = childElements(source);
  const [first] = children;
  if (source.namespace !== GEOLOCATION_POLICY || source.name !== 'location' || !first) return unknown(source);
  const profile = attribute(source, 'profile');
  const [label, lang] = [attribute(source, 'label'), langOf(source)];
  const labels = { ...(label && { label }), ...(lang && { lang }) };
  if (profile === 'geodetic-condition' && children.length === 1 && isShapeElement(first)) {
    const circle = readShape(first, () => {});
    if (circle?.type === 'Circle') return { type: 'geodetic', circle, ...labels };
  }
  // RFC 6772 §4.2 wraps the elements in civicAddress; its examples do not.
  const parts = children.length === 1 && first.name === 'civicAddress' ? childElements(first) : children;
  const address = Object.fromEntries(parts.map((part) => [part.name, textOf(part)]));
  const understood = (part: XmlElement): boolean => part.namespace === CIVIC_ADDR && isCivicName(part.name);
  const isAddress = parts.length > 0 && parts.length === Object.keys(address).length && parts.every(understood);
  return profile === 'civic-condition' && isAddress ? { type: 'civic', address, ...labels } : unknown(source);
}

export function writeCondition(condition: Condition): XmlElement {
  switch (condition.type) {
    case 'identity':
      return element(COMMON_POLICY, 'identity', {}, condition.identities.map(writeIdentity));
    case 'sphere':
      return element(COMMON_POLICY, 'sphere', { value: condition.values.join(' ') });
    case 'validity': {
      const bounds = condition.periods.flatMap(({ from, until }) => [
        element(COMMON_POLICY, 'from', {}, [from]),
        element(COMMON_POLICY, 'until', {}, [until]),
      ]);
      return element(COMMON_POLICY, 'validity', {}, bounds);
    }
    case 'location':
      return element(GEOLOCATION_POLICY, 'location-condition', {}, condition.places.map(writePlace));
    case 'unknown':
      return condition.element;
  }
}

function writeIdentity(identity: RuleIdentity): XmlElement {
  if (identity.type === 'unknown') return identity.element;
  const { extensions = [] } = identity;
  if (identity.type === 'one') return element(COMMON_POLICY, 'one', { id: identity.id }, extensions);
  const exceptions = identity.except.map(({ id, domain }) => element(COMMON_POLICY, 'except', { id, domain }));
  return element(COMMON_POLICY, 'many', { domain: identity.domain }, [...exceptions, ...extensions]);
}

function writePlace(place: Place): XmlElement {
  if (place.type === 'unknown') return place.element;
  const attributes = { profile: `${place.type}-condition`, label: place.label, 'xml:lang': place.lang };
  const children =
    place.type === 'geodetic'
      ? [writeShape(place.circle)]
      : Object.entries(place.address).map(([name, value]) => element(CIVIC_ADDR, name, {}, [value]));
  return element(GEOLOCATION_POLICY, 'location', attributes, children);
}
