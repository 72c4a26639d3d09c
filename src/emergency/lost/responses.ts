import { GeopresenceError } from '../../base/errors.js';
import { isCivicElement, readCivic } from '../../location/civic/read.js';
import { isShapeElement, readShape } from '../../location/gml/read.js';
import { CIVIC_ADDR } from '../../location/namespaces.js';
import type { Position } from '../../location/shape.js';
import { readDateTime, writeDateTime } from '../../xml/date-time.js';
import { XMLNS_NAMESPACE } from '../../xml/syntax.js';
import { attribute, childElement, childElements, langOf, textOf, type XmlElement } from '../../xml/tree.js';
import {
  type FindServiceResponse,
  type ListServicesResponse,
  type LocationValidation,
  LOST,
  type LostException,
  type LostResponse,
  type Mapping,
  type QualifiedName,
  type ServiceBoundary,
  type ServiceBoundaryResponse,
} from './model.js';

/** A service boundary can follow a coast; the limit on a response's size bounds it. */
const LIMITS = { maxVertices: Infinity };

export const malformedResponse = (cause: string): GeopresenceError =>
  new GeopresenceError('lost-malformed', `The answer is not a LoST response: ${cause}`);

const ignore = (): void => undefined;
const token = (text: string): string => text.trim().replace(/\s+/g, ' ');
const tokensOf = (list: XmlElement | undefined): string[] => (list && textOf(list).match(/\S+/g)) ?? [];

function childText(parent: XmlElement, name: string): string | undefined {
  const child = childElement(parent, LOST, name);
  return child && textOf(child);
}

/** The children of `<errors>` or `<warnings>`. Those of extensions count too, by their local names. */
export function readExceptions(container: XmlElement): LostException[] {
  return childElements(container).map((child) => ({
    kind: child.name,
    message: token(attribute(child, 'message') ?? '') || undefined,
    source: attribute(container, 'source'),
  }));
}

export const readPath = (root: XmlElement): string[] =>
  childElements(root, LOST, 'path').flatMap((path) =>
    childElements(path, LOST, 'via').flatMap((via) => attribute(via, 'source')?.trim() ?? []),
  );

const readCommon = (root: XmlElement): LostResponse => ({
  warnings: childElements(root, LOST, 'warnings').flatMap(readExceptions),
  path: readPath(root),
});

function readArea(geometry: XmlElement): ServiceBoundary['areas'] {
  const shape = readShape(geometry, ignore, LIMITS);
  const holes: (readonly Position[])[] = [];
  for (const interior of childElements(geometry, undefined, 'interior')) {
    const hole = readShape({ ...geometry, children: interior.children }, ignore, LIMITS);
    // Without its hole the area would claim places that it does not serve.
    if (hole?.type !== 'Polygon') return [];
    holes.push(hole.points);
  }
  return shape ? [{ shape, holes }] : [];
}

/** Servers also wrap their polygons in a MultiSurface or MultiPolygon. */
const geometriesIn = (parent: XmlElement): XmlElement[] =>
  childElements(parent).flatMap((child) => (isShapeElement(child) ? child : geometriesIn(child)));

/** Declarations were kept for the validation lists. On a civic extension they would pass for content. */
const withoutDeclarations = (node: XmlElement): XmlElement => ({
  ...node,
  attributes: node.attributes.filter(({ namespace }) => namespace !== XMLNS_NAMESPACE),
  children: node.children.map((child) => (typeof child === 'string' ? child : withoutDeclarations(child))),
});

function readServiceBoundary(parent: XmlElement): ServiceBoundary | undefined {
  const boundaries = childElements(parent, LOST, 'serviceBoundary');
  if (boundaries.length === 0) return undefined;
  const addresses = boundaries.flatMap((boundary) => childElements(boundary).filter(isCivicElement));
  return {
    areas: boundaries.flatMap(geometriesIn).flatMap(readArea),
    civic: addresses.flatMap((address) => readCivic(withoutDeclarations(address), ignore) ?? []),
  };
}

function readTime(mapping: XmlElement, name: string): string | undefined {
  const time = readDateTime(attribute(mapping, name) ?? '')?.time;
  return time === undefined ? undefined : writeDateTime(time);
}

function readMapping(mapping: XmlElement): Mapping {
  const reference = childElement(mapping, LOST, 'serviceBoundaryReference');
  const key = reference && attribute(reference, 'key');
  const isPermanent = attribute(mapping, 'expires')?.trim() === 'NO-EXPIRATION';
  return {
    service: childText(mapping, 'service'),
    uris: childElements(mapping, LOST, 'uri').map(textOf).filter(Boolean),
    displayNames: childElements(mapping, LOST, 'displayName').map((name) => ({
      text: token(textOf(name)),
      lang: langOf(name),
    })),
    serviceNumber: childText(mapping, 'serviceNumber'),
    expires: isPermanent ? 'NO-EXPIRATION' : (readTime(mapping, 'expires') ?? 'NO-CACHE'),
    lastUpdated: readTime(mapping, 'lastUpdated'),
    source: attribute(mapping, 'source'),
    sourceId: attribute(mapping, 'sourceId'),
    serviceBoundary: readServiceBoundary(mapping),
    serviceBoundaryReference: key ? { source: attribute(reference, 'source'), key } : undefined,
  };
}

function readValidation(root: XmlElement): LocationValidation | undefined {
  const validation = childElement(root, LOST, 'locationValidation');
  if (!validation) return undefined;
  const names = (name: string): QualifiedName[] =>
    childElements(validation, LOST, name).flatMap((list) =>
      tokensOf(list).map((written) => {
        const colon = written.indexOf(':');
        // RFC 5222's example has bare names, which RFC 6848 §6 corrects. They mean civic elements.
        if (colon < 0) return { namespace: CIVIC_ADDR, name: written };
        const bindings = [list, validation, root].map((each) =>
          attribute(each, written.slice(0, colon), XMLNS_NAMESPACE),
        );
        return { namespace: bindings.find(Boolean) ?? '', name: written.slice(colon + 1) };
      }),
    );
  return { valid: names('valid'), invalid: names('invalid'), unchecked: names('unchecked') };
}

export function readFindServiceResponse(root: XmlElement): FindServiceResponse {
  const [first, ...others] = childElements(root, LOST, 'mapping').map(readMapping);
  if (!first) throw malformedResponse('it has no mapping.');
  return { mappings: [first, ...others], locationValidation: readValidation(root), ...readCommon(root) };
}

export function readListServicesResponse(root: XmlElement): ListServicesResponse {
  return { services: tokensOf(childElement(root, LOST, 'serviceList')), ...readCommon(root) };
}

export function readServiceBoundaryResponse(root: XmlElement): ServiceBoundaryResponse {
  const serviceBoundary = readServiceBoundary(root);
  if (!serviceBoundary) throw malformedResponse('it has no serviceBoundary.');
  return { serviceBoundary, ...readCommon(root) };
}
