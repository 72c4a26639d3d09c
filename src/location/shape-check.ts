import { GeopresenceError } from '../base/errors.js';
import { quote } from './deviation.js';
import { isSamePlace } from './geometry/ring.js';
import {
  hasVertices,
  isAngle,
  isShapeType,
  isSolid,
  measureOf,
  MEASURES,
  type Position,
  positionsOf,
  type Shape,
} from './shape.js';

/** Pole to pole. A longer radius would wrap around the Earth. */
const LONGEST = 20_004_000;

const isWithin = (value: number, least: number, most: number): boolean =>
  typeof value === 'number' && value >= least && value <= most;

function refuse(message: string): never {
  throw new GeopresenceError('invalid-shape', message);
}

function checkPosition(position: Position | undefined): void {
  let fault: string | undefined;
  if (!position) fault = 'A position is missing: give { lat, lon }.';
  else if (typeof position.lat === 'string' || typeof position.lon === 'string') {
    fault = 'A latitude or longitude is text. Give numbers.';
  } else if (!isWithin(position.lat, -90, 90)) {
    fault = `Latitude ${quote(position.lat)} is not a number from -90 to 90. Latitude comes first, in degrees.`;
  } else if (!isWithin(position.lon, -180, 180)) {
    fault = `Longitude ${quote(position.lon)} is not a number from -180 to 180.`;
  } else if (position.alt !== undefined && !Number.isFinite(position.alt)) {
    fault = `Altitude ${quote(position.alt)} is not a number of metres.`;
  }
  if (fault) throw new GeopresenceError('invalid-position', fault);
}

function hasThreePlaces(points: readonly Position[]): boolean {
  const first = points[0]!;
  const second = points.find((point) => !isSamePlace(point, first));
  return second !== undefined && points.some((point) => !isSamePlace(point, first) && !isSamePlace(point, second));
}

/** Returns the shape if it names a place on Earth, and throws `invalid-shape` or `invalid-position` if not. */
export function checkShape<S extends Shape>(shape: S): S {
  const type = shape?.type;
  if (!isShapeType(type)) refuse(`${quote(type)} is not a shape. Use one of ${Object.keys(MEASURES).join(', ')}.`);
  const positions = positionsOf(shape);
  if (!(positions instanceof Array)) refuse(`A ${type} needs "points", a list of { lat, lon }.`);
  for (const position of positions) {
    checkPosition(position);
    const hasAltitude = position.alt !== undefined;
    if (hasAltitude !== (isSolid(type) || positions[0]!.alt !== undefined)) {
      refuse(`Every position of this ${type} needs an altitude.`);
    }
  }
  if (hasVertices(type) && !hasThreePlaces(positions)) refuse(`A ${type} needs at least three different points.`);

  for (const name of MEASURES[type]) {
    const value = measureOf(shape, name);
    if (isAngle(name) ? !Number.isFinite(value) : !isWithin(value, 0, LONGEST)) {
      const wanted = isAngle(name) ? 'degrees' : `metres from 0 to ${LONGEST}`;
      refuse(`The ${name} of the ${type} is ${quote(value)}, not a number of ${wanted}.`);
    }
  }
  if (shape.type === 'ArcBand') {
    if (shape.innerRadius > shape.outerRadius) refuse('The innerRadius of the ArcBand exceeds its outerRadius.');
    if (!isWithin(shape.openingAngle, 0, 360)) refuse('The openingAngle of the ArcBand is not from 0 to 360 degrees.');
  }
  return shape;
}
