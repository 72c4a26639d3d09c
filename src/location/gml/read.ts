// The eight shapes of RFC 5491 as GML. Start at `readShape`, at the end of this file; positions.ts reads the
// coordinates in all their forms. write.ts is the reverse.
import { GeopresenceError } from '../../base/errors.js';
import { attribute, childElements, textOf, type XmlElement } from '../../xml/tree.js';
import { quote, type Warn } from '../deviation.js';
import { readDouble, withoutNoise } from '../double.js';
import { crossesItself } from '../geometry/crossing.js';
import { isClockwise, isSamePlace } from '../geometry/ring.js';
import { checkVertexCount, type ShapeLimits } from '../limits.js';
import { GEO_SHAPE, GML, GML_3_0, isGmlNamespace } from '../namespaces.js';
import { checkShape } from '../shape-check.js';
import { hasVertices, isAngle, isShapeType, isSolid, MEASURES, type Position, type Shape } from '../shape.js';
import { readPositions } from './positions.js';

const reference = 'RFC 5491 §5';

// Only spellings that put latitude first. CRS84 and `epsg.xml#4326` put longitude first, and are not among them.
const WGS_84 =
  /^(?:urn:(?:x-)?ogc:def:+crs:+epsg:+(?:[\d.]+:)?|epsg:+|https?:\/\/www\.opengis\.net\/def\/crs\/epsg\/0\/)(4326|4979)$/i;

const FOOTPRINTS: Partial<Record<Shape['type'], Shape['type']>> = {
  Sphere: 'Circle',
  Ellipsoid: 'Ellipse',
  Prism: 'Polygon',
};

/** Whether this is one of the eight shapes, in any edition of GML. */
export const isShapeElement = (element: XmlElement): boolean =>
  isShapeType(element.name) && isGmlNamespace(element.namespace);

/** Every `srsName` in the shape. There should be one, on the outermost element. */
function systemsOf(element: XmlElement, names: string[] = []): string[] {
  const name = attribute(element, 'srsName');
  if (name !== undefined) names.push(name.trim());
  for (const child of element.children) if (typeof child !== 'string') systemsOf(child, names);
  return names;
}

/** 2 or 3, as the shape's `srsName` states, or undefined if it has none. Throws for any system but WGS 84. */
function readSystem(element: XmlElement, warn: Warn): number | undefined {
  let dimensions: number | undefined;
  for (const name of systemsOf(element)) {
    const code = WGS_84.exec(name)?.[1];
    if (!code) {
      throw new GeopresenceError(
        'unknown-reference-system',
        `The reference system ${quote(name)} is not WGS 84 with latitude first (EPSG 4326 or 4979).`,
      );
    }
    const proper = `urn:ogc:def:crs:EPSG::${code}`;
    if (name !== proper) {
      warn({ code: 'reference-system-spelling', message: `${quote(name)} is read as "${proper}".`, reference });
    }
    dimensions ??= code === '4326' ? 2 : 3;
  }
  if (!dimensions) {
    const message = `The ${element.name} has no srsName. It is read as WGS 84, the only system that PIDF-LO allows.`;
    warn({ code: 'reference-system-missing', message, reference });
  }
  return dimensions;
}

function unitOf(uom: string): string | undefined {
  const name = uom.replace(/^(urn:(x-)?ogc:def:+uom:+)?epsg:+([\d.]+:)?/i, '');
  if (/^(9001|m|met(er|re)s?)$/i.test(name)) return '9001';
  if (/^(9101|rad(ians?)?)$/i.test(name)) return '9101';
  return /^(9102|deg(rees?)?)$/i.test(name) ? '9102' : undefined;
}

function readMeasure(shape: XmlElement, name: string, warn: Warn): number {
  const measures = childElements(shape).filter((child) => child.name === name);
  if (measures.length !== 1) throw new GeopresenceError('invalid-shape', `It needs exactly one ${name}.`);
  const text = textOf(measures[0]!);
  const value = readDouble(text);
  if (Number.isNaN(value)) throw new GeopresenceError('invalid-shape', `Its ${name} ${quote(text)} is not a number.`);

  const uom = attribute(measures[0]!, 'uom')?.trim() ?? '';
  const angle = isAngle(name);
  if (uom === (angle ? 'urn:ogc:def:uom:EPSG::9102' : 'urn:ogc:def:uom:EPSG::9001')) return value;
  // A length has only one lawful unit. An angle has two, so there a missing one would be a guess.
  const unit = uom === '' ? '9001' : unitOf(uom);
  if (!unit || angle === (unit === '9001')) {
    const lawful = angle ? 'degrees (EPSG 9102) or radians (EPSG 9101)' : 'metres (EPSG 9001)';
    throw new GeopresenceError('unknown-unit', `The unit ${quote(uom)} of its ${name} is not ${lawful}.`);
  }
  const proper = `urn:ogc:def:uom:EPSG::${unit}`;
  if (uom !== proper) {
    warn({ code: 'unit-spelling', message: `The unit ${quote(uom)} of ${name} is read as "${proper}".`, reference });
  }
  if (unit !== '9101') return value;
  // A full turn, rounded up to 6.2832, is still a full turn.
  const degrees = withoutNoise((value * 180) / Math.PI);
  return Math.abs(degrees - 360) < 0.01 ? 360 : degrees;
}

function openRing(positions: Position[], warn: Warn): Position[] {
  if (isSamePlace(positions[0]!, positions.at(-1)!)) return positions.slice(0, -1);
  const message = 'The polygon does not end with its first point. It is read as closed.';
  warn({ code: 'polygon-not-closed', message, reference: 'RFC 5491 §5.2.2' });
  return positions;
}

function judgeRing(points: readonly Position[], warn: Warn): void {
  // The search for a crossing can be quadratic, so a large ring from a stranger is spared it.
  if (points.length <= 100 && crossesItself(points)) {
    const message = 'The edges of the polygon cross each other, so its area is in doubt.';
    warn({ code: 'polygon-crosses-itself', message, reference: 'RFC 5491 §5.1' });
  } else if (isClockwise(points)) {
    const message = 'The points of the polygon run clockwise. It is read as the smaller area that they bound.';
    warn({ code: 'polygon-clockwise', message, reference: 'RFC 5491 §5.1' });
  }
}

function readOrThrow(element: XmlElement, stated: Shape['type'], warn: Warn, limits?: ShapeLimits): Shape {
  if (element.namespace === GML_3_0) {
    warn({ code: 'legacy-gml', message: `The ${stated} is in the superseded GML 3.0 namespace.`, reference });
  } else if (element.namespace !== (stated === 'Point' || stated === 'Polygon' ? GML : GEO_SHAPE)) {
    const message = `The ${stated} is in the wrong namespace, ${quote(element.namespace)}.`;
    warn({ code: 'shape-namespace', message, reference });
  }
  const dimensions = readSystem(element, warn);
  const isRing = hasVertices(stated);
  const positions = readPositions(element, { dimensions: dimensions ?? 2, isRing, warn, limits });
  const [first] = positions;
  if (!first || (!isRing && positions.length > 1)) {
    throw new GeopresenceError('invalid-position', `It has ${positions.length} positions.`);
  }

  const flat = first.alt === undefined;
  const type = flat ? (FOOTPRINTS[stated] ?? stated) : stated;
  const takesAltitude = isSolid(type) || type === 'Point' || type === 'Polygon';
  if (type !== stated || (dimensions && flat !== (dimensions === 2)) || (!flat && !takesAltitude)) {
    const found = flat ? 'no altitude' : 'an altitude';
    const message = `The ${stated} has ${found}, against its type or reference system. It is read as a ${type} with ${found}.`;
    warn({ code: 'dimension-mismatch', message, reference });
  }

  const shape: Shape = isRing
    ? ({ type, points: openRing(positions, warn) } as Shape)
    : ({ type, center: first } as Shape);
  for (const name of MEASURES[type]) Reflect.set(shape, name, readMeasure(element, name, warn));
  checkShape(shape);
  if ('points' in shape) {
    checkVertexCount(shape.points.length, limits);
    judgeRing(shape.points, warn);
  }
  return shape;
}

/** A shape that cannot be read for certain is dropped, with a warning. Only a broken limit throws. */
export function readShape(element: XmlElement, warn: Warn, limits?: ShapeLimits): Shape | undefined {
  const { name } = element;
  // One warning of a kind, and not one for each vertex.
  const seen: string[] = [];
  const warnOnce: Warn = (warning) => {
    if (seen.includes(warning.code)) return;
    seen.push(warning.code);
    warn(warning);
  };
  try {
    if (isShapeType(name)) return readOrThrow(element, name, warnOnce, limits);
    throw new GeopresenceError('unsupported-shape', 'It is not one of the eight shapes of PIDF-LO.');
  } catch (error) {
    if (!(error instanceof GeopresenceError) || error.code === 'too-many-vertices') throw error;
    warn({ code: error.code, message: `The ${name} is dropped. ${error.message}`, reference });
    return undefined;
  }
}
