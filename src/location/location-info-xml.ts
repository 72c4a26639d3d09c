import { childElements, type XmlElement } from '../xml/tree.js';
import type { CivicAddress } from './civic/address.js';
import { isCivicElement, readCivic } from './civic/read.js';
import { writeCivic } from './civic/write.js';
import { readConfidence, writeConfidence } from './confidence.js';
import type { Warn, WriteOptions } from './deviation.js';
import { readDynamic, writeDynamic } from './dynamic.js';
import { readShape } from './gml/read.js';
import { writeShape } from './gml/write.js';
import type { ShapeLimits } from './limits.js';
import type { Confidence, Dynamic, LocationInfo } from './location-info.js';
import { CONFIDENCE, DYNAMIC, isGmlNamespace } from './namespaces.js';
import { isShapeType, type Shape } from './shape.js';

const isWrapper = ({ name, namespace }: XmlElement): boolean =>
  (name === 'location' || name === 'position') && isGmlNamespace(namespace);

/** A shape whose sender forgot the prefix is still a shape. */
const isGeometry = ({ name, namespace }: XmlElement): boolean =>
  isGmlNamespace(namespace) || (isShapeType(name) && /^(urn:ietf:params:xml:ns:pidf(:geopriv10)?)?$/.test(namespace));

const onlyPoints = (shapes: readonly Shape[]): boolean =>
  shapes.length > 0 && shapes.every((shape) => shape.type === 'Point');

/**
 * Reads the children of a `location-info`. Nothing inside an unknown element is looked at: the shapes of a relative
 * location (RFC 7035) are offsets and landmarks, not the target's position.
 */
export function readLocationInfo(
  elements: readonly XmlElement[],
  warn: Warn,
  lang?: string,
  limits?: ShapeLimits,
): LocationInfo & { unknown: XmlElement[] } {
  const shapes: Shape[] = [];
  const civic: CivicAddress[] = [];
  const unknown: XmlElement[] = [];
  let confidence: Confidence | undefined;
  let dynamic: Dynamic | undefined;

  const read = (element: XmlElement): void => {
    const { namespace, name } = element;
    if (isWrapper(element)) {
      const message = `The location is inside a gml:${name}, which only the superseded GML 3.0 form has.`;
      warn({ code: 'gml-location-wrapper', message, reference: 'RFC 5491 §5' });
      childElements(element).forEach(read);
    } else if (isGeometry(element)) {
      const shape = readShape(element, warn, limits);
      if (shape) shapes.push(shape);
    } else if (isCivicElement(element)) {
      const address = readCivic(element, warn, lang);
      if (address) civic.push(address);
    } else if (namespace === CONFIDENCE && name === 'confidence') confidence ??= readConfidence(element, warn);
    else if (namespace === DYNAMIC && name === 'Dynamic') dynamic ??= readDynamic(element, warn);
    else unknown.push(element);
  };
  elements.forEach(read);

  if (civic.length > 1 && new Set(civic.map((address) => address.lang?.toLowerCase())).size < civic.length) {
    const message = 'Two addresses are in the same language. Both are kept, and the first counts.';
    warn({ code: 'duplicate-civic-language', message, reference: 'RFC 5139 §3.5' });
  }
  if (confidence && onlyPoints(shapes)) {
    const message = 'A Point has no uncertainty, so its confidence is dropped.';
    warn({ code: 'invalid-confidence', message, reference: 'RFC 7459 §4.1' });
    confidence = undefined;
  }
  return { shapes, civic, ...(confidence && { confidence }), ...(dynamic && { dynamic }), unknown };
}

/** The children of a `location-info`. Throws a coded error for anything that cannot be written valid. */
export function writeLocationInfo(info: Partial<LocationInfo>, options?: WriteOptions): XmlElement[] {
  const { shapes = [], civic = [], confidence, dynamic } = info;
  const elements = shapes.map((shape) => writeShape(shape, options));
  for (const address of civic) elements.push(writeCivic(address, options));
  if (confidence && !onlyPoints(shapes)) elements.push(writeConfidence(confidence));
  if (dynamic) elements.push(writeDynamic(dynamic));
  return elements;
}
