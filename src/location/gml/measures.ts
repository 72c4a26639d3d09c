import { GeopresenceError } from '../../base/errors.js';
import { attribute, childElements, textOf, type XmlElement } from '../../xml/tree.js';
import { quote, type Warn } from '../deviation.js';
import { readDouble, withoutNoise } from '../double.js';
import { isAngle, MEASURES, type Shape } from '../shape.js';

const reference = 'RFC 5491 §5';

type Measures = Record<string, number>;

function unitOf(uom: string): string | undefined {
  const name = uom.replace(/^(urn:(x-)?ogc:def:+uom:+)?epsg:+([\d.]+:)?/i, '');
  if (/^(9001|m|met(er|re)s?)$/i.test(name)) return '9001';
  if (/^(9101|rad(ians?)?)$/i.test(name)) return '9101';
  return /^(9102|deg(rees?)?)$/i.test(name) ? '9102' : undefined;
}

/** In metres or degrees. Undefined if it is left out or empty. */
function readMeasure(shape: XmlElement, name: string, warn: Warn): number | undefined {
  const measures = childElements(shape).filter((child) => child.name === name);
  if (measures.length > 1) throw new GeopresenceError('invalid-shape', `It has more than one ${name}.`);
  const text = measures[0] && textOf(measures[0]);
  if (!text) return undefined;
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

/** The measure, or a sentence on why it is not known. A length that is stated and wrong throws. */
function measureOrDoubt(shape: XmlElement, name: string, warn: Warn): number | string {
  try {
    const value = readMeasure(shape, name, warn);
    if (value === undefined) return `It has no ${name}.`;
    const least = name === 'openingAngle' ? 0 : -360;
    if (!isAngle(name) || (value >= least && value <= 360)) return value;
    return `Its ${name} comes to ${Math.round(value)}°, which is ${value > 0 ? 'more than a turn' : `below ${least}°`}.`;
  } catch (error) {
    if (error instanceof GeopresenceError && isAngle(name)) return error.message;
    throw error;
  }
}

/** The simplest shape that surely holds a damaged one, given the measures that are known. */
function enclosing(type: Shape['type'], known: Measures): [Shape['type'], Measures] | undefined {
  const { semiMajorAxis, semiMinorAxis, orientation, innerRadius = 0, outerRadius } = known;
  if (type === 'Prism') return ['Polygon', {}];
  // The centre of an arc band is the mast, so by itself it says nothing of the caller.
  if (type === 'ArcBand') return innerRadius <= outerRadius! ? ['Circle', { radius: outerRadius! }] : undefined;
  if (semiMajorAxis === undefined) return ['Point', {}];
  if (semiMinorAxis !== undefined && orientation !== undefined) {
    return ['Ellipse', { semiMajorAxis, semiMinorAxis, orientation }];
  }
  return ['Circle', { radius: Math.max(semiMajorAxis, semiMinorAxis ?? 0) }];
}

/** A shape's measures. Where one is missing, or an angle is bad, they are those of a simpler type that encloses it. */
export function readMeasures(element: XmlElement, type: Shape['type'], warn: Warn): [Shape['type'], Measures] {
  const known: Measures = {};
  let doubt: string | undefined;
  for (const name of MEASURES[type]) {
    const value = measureOrDoubt(element, name, warn);
    if (typeof value === 'number') known[name] = value;
    else doubt ??= value;
  }
  if (!doubt) return [type, known];
  const kept = enclosing(type, known);
  if (!kept) throw new GeopresenceError('invalid-shape', `${doubt} No outerRadius surely encloses it.`);
  const result =
    kept[0] === 'Point' ? 'a Point at its centre, whose uncertainty is unknown' : `the enclosing ${kept[0]}`;
  warn({ code: 'shape-simplified', message: `The ${type} is read as ${result}. ${doubt}`, reference });
  return kept;
}
