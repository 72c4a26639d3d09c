import { attribute, childElements, element, langOf, textOf, type XmlElement } from '../../../xml/tree.js';
import {
  CIVIC_PRECISIONS,
  COMPONENT_KINDS,
  type ComponentKind,
  COMPONENTS,
  GEOLOCATION_POLICY,
  LOCATION_PROFILES,
  PRES_RULES,
  PRESENCE_ATTRIBUTES,
  type Selector,
  type Transformations,
  USER_INPUTS,
} from '../ruleset.js';
import { unionOf } from '../union.js';
import { booleanOf, oneOf, requiredAttribute, wholeNumber } from './values.js';

/** What the children of `<transformations>` grant together. Those that are not understood are added to `unknown`. */
export function readTransformations(sources: readonly XmlElement[], unknown: XmlElement[]): Transformations {
  return unionOf(
    sources.map((source) => {
      let read: Transformations | undefined;
      if (source.namespace === GEOLOCATION_POLICY) read = readGeolocationPermission(source);
      if (source.namespace === PRES_RULES) read = readPresencePermission(source, unknown);
      if (!read) unknown.push(source);
      return read ?? {};
    }),
  );
}

function readGeolocationPermission(source: XmlElement): Transformations | undefined {
  switch (source.name) {
    case 'set-retransmission-allowed':
      return { retransmissionAllowed: booleanOf(source) };
    case 'set-retention-expiry':
      return { retentionSeconds: wholeNumber(textOf(source) || '0', '<set-retention-expiry>') };
    case 'keep-rule-reference':
      return { keepRuleReference: booleanOf(source) };
    case 'set-note-well': {
      const lang = langOf(source);
      return { noteWell: { text: textOf(source), ...(lang && { lang }) } };
    }
    case 'provide-location':
      return readProvideLocation(source);
    default:
      return undefined;
  }
}

function readProvideLocation(source: XmlElement): Transformations | undefined {
  const children = childElements(source);
  // Only the bare element grants everything (RFC 6772 §6.5): a profile or text alone was meant to restrict.
  if (children.length === 0) {
    return source.attributes.length === 0 && textOf(source) === '' ? { unreduced: true } : undefined;
  }
  const parts = children.map((child): Transformations | undefined => {
    if (child.namespace !== LOCATION_PROFILES) return undefined;
    if (child.name === 'provide-civic') return { civic: oneOf(child, CIVIC_PRECISIONS, 'none') };
    const radius = child.name === 'provide-geo' ? attribute(child, 'radius') : undefined;
    return radius === undefined ? undefined : { radius: wholeNumber(radius.trim(), 'the radius of <provide-geo>') };
  });
  return parts.every((part) => part !== undefined) ? unionOf(parts) : undefined;
}

function readPresencePermission(source: XmlElement, unknown: XmlElement[]): Transformations | undefined {
  const kind = COMPONENT_KINDS.find((each) => source.name === `provide-${each}`);
  if (kind) return readComponents(source, kind, unknown);
  const provided = PRESENCE_ATTRIBUTES.find((each) => source.name === `provide-${each}`);
  if (provided) return booleanOf(source) ? { attributes: [provided] } : {};
  switch (source.name) {
    case 'provide-all-attributes':
      return textOf(source) === '' || booleanOf(source) ? { allAttributes: true } : {};
    case 'provide-user-input':
      return { userInput: oneOf(source, USER_INPUTS) };
    case 'provide-unknown-attribute': {
      const named = { namespace: requiredAttribute(source, 'ns'), name: requiredAttribute(source, 'name') };
      return booleanOf(source) ? { unknownAttributes: [named] } : {};
    }
    default:
      return undefined;
  }
}

function readComponents(source: XmlElement, kind: ComponentKind, unknown: XmlElement[]): Transformations {
  const selectors: Selector[] = [];
  const foreign: XmlElement[] = [];
  let all = false;
  for (const child of childElements(source)) {
    const name = child.namespace === PRES_RULES ? child.name : undefined;
    const by = COMPONENTS[kind].find((each) => each === name);
    if (by) selectors.push({ by, value: textOf(child) });
    else if (name === `all-${kind}`) all = true;
    else foreign.push(child);
  }
  // Selectors that are not understood are kept in a second element of this name. Elements combine by union, so the rule
  // means the same when it is written back.
  if (foreign.length > 0) unknown.push({ ...source, children: foreign });
  return { [kind]: all ? 'all' : selectors };
}

export function writeTransformations(granted: Transformations): (XmlElement | undefined)[] {
  const { civic, radius, noteWell } = granted;
  const when = (holds: unknown, written: XmlElement): XmlElement | undefined => (holds ? written : undefined);
  const valued = (namespace: string, name: string, value?: string | number | boolean): XmlElement | undefined =>
    when(value !== undefined, element(namespace, name, {}, [String(value)]));
  const provideLocation = (profile: string, child?: XmlElement): XmlElement | undefined =>
    when(child, element(GEOLOCATION_POLICY, 'provide-location', { profile: `${profile}-transformation` }, [child]));
  return [
    ...COMPONENT_KINDS.map((kind) => writeComponents(granted, kind)),
    when(granted.allAttributes, element(PRES_RULES, 'provide-all-attributes')),
    ...(granted.attributes ?? []).map((name) => valued(PRES_RULES, `provide-${name}`, true)),
    valued(PRES_RULES, 'provide-user-input', granted.userInput),
    ...(granted.unknownAttributes ?? []).map(({ namespace, name }) =>
      element(PRES_RULES, 'provide-unknown-attribute', { ns: namespace, name }, ['true']),
    ),
    when(granted.unreduced, element(GEOLOCATION_POLICY, 'provide-location')),
    provideLocation('civic', valued(LOCATION_PROFILES, 'provide-civic', civic)),
    provideLocation(
      'geodetic',
      when(radius !== undefined, element(LOCATION_PROFILES, 'provide-geo', { radius: String(radius) })),
    ),
    valued(GEOLOCATION_POLICY, 'set-retransmission-allowed', granted.retransmissionAllowed),
    valued(GEOLOCATION_POLICY, 'set-retention-expiry', granted.retentionSeconds),
    noteWell && element(GEOLOCATION_POLICY, 'set-note-well', { 'xml:lang': noteWell.lang }, [noteWell.text]),
    valued(GEOLOCATION_POLICY, 'keep-rule-reference', granted.keepRuleReference),
  ];
}

function writeComponents(granted: Transformations, kind: ComponentKind): XmlElement | undefined {
  const components = granted[kind];
  if (!components) return undefined;
  const members =
    components === 'all'
      ? [element(PRES_RULES, `all-${kind}`)]
      : components.map(({ by, value }) => element(PRES_RULES, by, {}, [value]));
  return element(PRES_RULES, `provide-${kind}`, {}, members);
}
