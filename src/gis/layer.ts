import { GeopresenceError } from '../base/errors.js';

/** Longitude, then latitude, as in GeoJSON. Before reprojection, east and then north. */
export type Vertex = readonly [x: number, y: number];

/** Without the closing repeat. Edges are straight in longitude and latitude (RFC 7946 §3.1.1). */
export type Ring = readonly Vertex[];

/** The parts of a feature's geometry, however its format nests them. A polygon is an outer ring and then its holes. */
export interface Geometry {
  readonly points: Vertex[];
  readonly lines: Vertex[][];
  readonly polygons: Ring[][];
}

export const emptyGeometry = (): Geometry => ({ points: [], lines: [], polygons: [] });

/** Either method throws `bad-entry` for a fault that is this feature's alone. */
export interface Feature {
  /** What a GIS or a spreadsheet calls it: its id, or its position from 1. */
  readonly number: number;
  /** Of the fields that were asked for. A blank may be null; a field that this feature lacks is undefined. */
  values(): readonly unknown[];
  geometry(): Geometry;
}

export interface Layer {
  readonly name: string;
  /** A table's features are called rows. */
  readonly isTable: boolean;
  readonly fields: readonly string[];
  readonly count: number;
  /** With the values of the fields at these indexes, and with geometry in WGS 84. */
  features(wanted: readonly number[]): Iterable<Feature>;
}

/** A layer that has been found, and is read only if it is wanted. */
export interface FoundLayer {
  readonly name: string;
  open(): Layer;
}

export const MAX_FEATURES = 5_000_000;
export const MAX_VERTICES = 10_000_000;

export function limitedCount(count: number): number {
  if (count <= MAX_FEATURES) return count;
  throw new GeopresenceError('too-many-rows', `There are more than ${MAX_FEATURES} features. Split the layer.`);
}

export function limitedVertices(count: number): number {
  if (count <= MAX_VERTICES) return count;
  const message = `There are more than ${MAX_VERTICES} vertices. Split the layer, or simplify it.`;
  throw new GeopresenceError('too-many-vertices', message);
}

export const damaged = (what: string, cause?: unknown): GeopresenceError =>
  new GeopresenceError('damaged-file', `${what} Copy or export it again.`, { cause });

export const CURVES = 'It has curves. Convert the file with ogr2ogr -nlt CONVERT_TO_LINEAR.';
