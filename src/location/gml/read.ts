// The eight shapes of RFC 5491 as GML. Start at `readShape`, at the end of this file; positions.ts reads the
// coordinates in all their forms, and measures.ts the lengths and angles. write.ts is the reverse.
import { GeopresenceError } from '../../base/errors.js';
import { attribute, childElements, type XmlElement } from '../../xml/tree.js';
import { quote, type Warn } from '../deviation.js';
import { crossesItself } from '../geometry/crossing.js';
import { isClockwise, isSamePlace } from '../geometry/ring.js';
import { checkVertexCount, type ShapeLimits } from '../limits.js';
import { GEO_SHAPE, GML, GML_3_0, isGmlNamespace } from '../namespaces.js';
import { checkShape } from '../shape-check.js';
import { hasVertices, isShapeType, isSolid, MEASURES, type Position, type Shape } from '../shape.js';
import { readMeasures } from './measures.js';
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

  const place = isRing ? { points: openRing(positions, warn) } : { center: first };
  const [kept, measures] = readMeasures(element, type, warn);
  const shape = { type: kept, ...place, ...measures } as Shape;
  checkShape(shape);
  if ('points' in shape) {
    checkVertexCount(shape.points.length, limits);
    judgeRing(shape.points, warn);
  }
  return shape;
}

/** The type of a shape with an unknown name, if it has a centre and exactly the measures of that type. */
function typeByParts(element: XmlElement, warn: Warn): Shape['type'] | undefined {
  const parts = childElements(element).map(({ name }) => name);
  const type = (['Circle', 'Ellipse', 'ArcBand', 'Ellipsoid'] as const).find(
    (each) => parts.join() === `pos,${MEASURES[each].join()}`,
  );
  const message = `${quote(element.name)} is no shape of PIDF-LO, but has the parts of a ${type} and is read as one.`;
  if (type) warn({ code: 'unsupported-shape', message, reference });
  return type;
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
    const type = isShapeType(name) ? name : typeByParts(element, warn);
    if (type) return readOrThrow(element, type, warnOnce, limits);
    throw new GeopresenceError('unsupported-shape', 'It is not one of the eight shapes of PIDF-LO.');
  } catch (error) {
    if (!(error instanceof GeopresenceError) || error.code === 'too-many-vertices') throw error;
    warn({ code: error.code, message: `The ${name} is dropped. ${error.message}`, reference });
    return undefined;
  }
}
