import { element, type XmlElement } from '../../xml/tree.js';
import type { WriteOptions } from '../deviation.js';
import { GEO_SHAPE, GML, GML_3_0 } from '../namespaces.js';
import { checkShape } from '../shape-check.js';
import { isAngle, isSolid, measureOf, MEASURES, type Point, type Position, positionsOf, type Shape } from '../shape.js';

const METRES = { uom: 'urn:ogc:def:uom:EPSG::9001' };
const DEGREES = { uom: 'urn:ogc:def:uom:EPSG::9102' };
const WGS_84_2D = { srsName: 'urn:ogc:def:crs:EPSG::4326' };
const WGS_84_3D = { srsName: 'urn:ogc:def:crs:EPSG::4979' };

const pos = ({ lat, lon, alt }: Position): XmlElement =>
  element(GML, 'pos', {}, [alt === undefined ? `${lat} ${lon}` : `${lat} ${lon} ${alt}`]);

// One `pos` for each vertex, since more receivers read that than `posList`.
const exterior = (points: readonly Position[]): XmlElement =>
  element(GML, 'exterior', {}, [element(GML, 'LinearRing', {}, [...points, points[0]!].map(pos))]);

function sexagesimal(degrees: number, hemispheres: string): string {
  // Whole millionths of a second, so that rounding never gives 60 seconds.
  const total = Math.round(Math.abs(degrees) * 3600e6);
  const minutes = String(Math.floor(total / 60e6) % 60).padStart(2, '0');
  const seconds = ((total % 60e6) / 1e6).toString();
  const padding = total % 60e6 < 10e6 ? '0' : '';
  return `${Math.floor(total / 3600e6)}:${minutes}:${padding}${seconds}${hemispheres[degrees < 0 ? 1 : 0]}`;
}

/** The form of RFC 4119 §2.3, which is all that its receivers can be relied on to read. */
function legacyPoint({ center: { lat, lon, alt } }: Point): XmlElement {
  const text = `${sexagesimal(lat, 'NS')} ${sexagesimal(lon, 'EW')}${alt === undefined ? '' : ` ${alt}`}`;
  const system = { srsName: alt === undefined ? 'epsg:4326' : 'epsg:4979' };
  const point = element(GML_3_0, 'Point', system, [element(GML_3_0, 'coordinates', {}, [text])]);
  return element(GML_3_0, 'location', {}, [point]);
}

/** Throws `invalid-shape` or `invalid-position` for a shape that names no place. */
export function writeShape(shape: Shape, { legacy, warn }: WriteOptions = {}): XmlElement {
  const { type } = checkShape(shape);
  if (legacy) {
    if (shape.type === 'Point') return legacyPoint(shape);
    warn?.({
      code: 'no-legacy-form',
      message: `A ${type} is written in the form of RFC 5491, which an old receiver may ignore. Give a Point instead.`,
      reference: 'RFC 4119 §2.2.1',
    });
  }
  const flat = positionsOf(shape)[0]!.alt === undefined;
  const system = flat ? WGS_84_2D : WGS_84_3D;
  if (shape.type === 'Point') return element(GML, type, system, [pos(shape.center)]);
  if (shape.type === 'Polygon') return element(GML, type, system, [exterior(shape.points)]);

  // Some senders give a flat shape an altitude, and it is kept. Dropping it would lose the floor, and making the shape
  // a solid would invent a vertical uncertainty.
  if (!flat && !isSolid(type)) {
    warn?.({
      code: 'dimension-mismatch',
      message: `The ${type} is written with its altitude, though it should have none. Use a Sphere or an Ellipsoid.`,
      reference: 'RFC 5491 §5.2',
    });
  }
  const children = [
    shape.type === 'Prism'
      ? element(GEO_SHAPE, 'base', {}, [element(GML, 'Polygon', {}, [exterior(shape.points)])])
      : pos(shape.center),
  ];
  for (const name of MEASURES[type]) {
    children.push(element(GEO_SHAPE, name, isAngle(name) ? DEGREES : METRES, [String(measureOf(shape, name))]));
  }
  return element(GEO_SHAPE, type, system, children);
}
