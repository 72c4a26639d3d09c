import { GeopresenceError } from '../../base/errors.js';
import { attribute, childElements, textOf, type XmlElement } from '../../xml/tree.js';
import { quote, type Warn } from '../deviation.js';
import { readDouble, withoutNoise } from '../double.js';
import { checkVertexCount, type ShapeLimits } from '../limits.js';
import { position, type Position } from '../shape.js';

const SEXAGESIMAL = /^(\d{1,3}(?:\.\d+)?)(?::([0-5]?\d(?:\.\d+)?))?(?::([0-5]?\d(?:\.\d+)?))?([NSEW])$/i;

function unreadable(text: string, cure = 'Write latitude and longitude in degrees, as in "48.2 16.37".'): never {
  throw new GeopresenceError('invalid-position', `${quote(text)} is not a position. ${cure}`);
}

/** Decimal degrees, or `37:46:30N` with one of these two hemispheres, the positive one first. */
function readDegrees(text: string, hemispheres: string): number {
  const decimal = readDouble(text);
  const match = Number.isNaN(decimal) ? SEXAGESIMAL.exec(text) : null;
  if (!match) return decimal;
  const [, degrees, minutes = 0, seconds = 0, hemisphere] = match;
  const value = withoutNoise(Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600);
  return [value, 0 - value][hemispheres.indexOf(hemisphere!.toUpperCase())] ?? NaN;
}

function readTuple(parts: readonly string[]): Position {
  if (parts.length < 2 || parts.length > 3) unreadable(parts.join(' '));
  // Hemisphere letters say which is which, so the longitude may come first.
  const swap = /[EW]$/i.test(parts[0]!) && /[NS]$/i.test(parts[1]!) ? 1 : 0;
  const lat = readDegrees(parts[swap]!, 'NS');
  const lon = readDegrees(parts[1 - swap]!, 'EW');
  const alt = parts[2] === undefined ? undefined : readDouble(parts[2]);
  if (Number.isNaN(lat + lon + (alt ?? 0))) unreadable(parts.join(' '));
  return position(lat, lon, alt);
}

/** The text of `gml:coordinates`, with the separators that it declares turned into the default ones. */
function coordinatesText(coordinates: XmlElement, text: string): string {
  const [decimal = '.', cs = ',', ts = ' '] = ['decimal', 'cs', 'ts'].map((name) => attribute(coordinates, name));
  return text.replace(/[^\w+-]/g, (mark) => (mark === decimal ? '.' : mark === cs ? ',' : mark === ts ? ' ' : mark));
}

/**
 * How many numbers of a flat list make one position. Senders mislabel this, and the wrong stride would scatter the ring
 * over the globe. So the ring decides: it closes, and in three dimensions it is level (RFC 5491 §5.1).
 */
function strideOf(words: readonly string[], stated: number): number {
  const numbers = words.map(Number);
  const divides = (stride: number): boolean => numbers.length % stride === 0;
  const closes = (stride: number): boolean =>
    divides(stride) && numbers[0] === numbers.at(-stride) && numbers[1] === numbers.at(1 - stride);
  if (closes(stated)) return stated;
  const other = stated === 2 ? 3 : 2;
  if (closes(other)) return other;
  if (divides(3) && numbers.every((number, i) => i % 3 !== 2 || number === numbers[2])) return 3;
  if (stated === 2 && divides(2)) return 2;
  return unreadable(words.join(' '), `A list needs ${stated} numbers for each point, and ends with its first point.`);
}

function readList(words: readonly string[], dimensions: number, limits?: ShapeLimits): Position[] {
  checkVertexCount(words.length / 3 - 1, limits);
  if (words[0]!.includes(',')) return words.map((word) => readTuple(word.split(',')));
  const stride = strideOf(words, dimensions);
  const positions: Position[] = [];
  for (let i = 0; i < words.length; i += stride) positions.push(readTuple(words.slice(i, i + stride)));
  return positions;
}

export interface PositionContext {
  /** The numbers in one position, 2 or 3, as the reference system states. */
  readonly dimensions: number;
  readonly isRing: boolean;
  readonly warn: Warn;
  readonly limits?: ShapeLimits;
}

function readElement(element: XmlElement, { dimensions, isRing, warn, limits }: PositionContext): Position[] {
  const { name } = element;
  const original = textOf(element);
  let text = name === 'coordinates' ? coordinatesText(element, original) : original;
  if (name === 'coordinates') {
    warn({ code: 'legacy-gml', message: 'gml:coordinates is superseded by gml:pos.', reference: 'RFC 5491 §5' });
  }
  const hasCommas = text.includes(',');
  if (hasCommas) {
    text = text.replace(/\s+/g, ' ').replace(/ ?, ?/g, ',');
    if (name !== 'coordinates') {
      warn({
        code: 'position-comma',
        message: `The numbers of a ${name} are separated by commas, where spaces belong.`,
        reference: 'RFC 5491 §5',
      });
    }
  }
  const words = text.split(/\s+/);
  const isList = isRing && name !== 'pos';
  // "48,2 16,3" is more likely one position with decimal commas than two positions.
  if (hasCommas && words.length > 1 && (!isList || (name === 'posList' && !text.includes('.')))) {
    unreadable(original, 'Use a decimal point, and spaces between the numbers.');
  }
  if (isList) return readList(words, dimensions, limits);
  return [readTuple(hasCommas ? text.split(',') : words)];
}

/** Every position under a geometry, in order, whichever of GML's forms holds them. */
export function readPositions(parent: XmlElement, context: PositionContext, positions: Position[] = []): Position[] {
  for (const child of childElements(parent)) {
    if (child.name === 'pos' || child.name === 'posList' || child.name === 'coordinates') {
      for (const read of readElement(child, context)) positions.push(read);
      checkVertexCount(positions.length - 1, context.limits);
    } else if (child.name === 'interior' || child.name === 'innerBoundaryIs') {
      context.warn({
        code: 'polygon-hole',
        message: 'A polygon has a hole, which PIDF-LO does not allow. Its outer ring is used.',
        reference: 'RFC 5491 §5.2.2',
      });
    } else if (/^(base|Polygon|exterior|outerBoundaryIs|LinearRing|pointProperty|Point)$/.test(child.name)) {
      readPositions(child, context, positions);
    }
  }
  return positions;
}
