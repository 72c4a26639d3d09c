/** WGS 84 degrees; `alt` is metres above the ellipsoid. */
export interface Position {
  readonly lat: number;
  readonly lon: number;
  readonly alt?: number;
}

export interface Point {
  readonly type: 'Point';
  readonly center: Position;
}

export interface Circle {
  readonly type: 'Circle';
  readonly center: Position;
  readonly radius: number;
}

export interface Ellipse {
  readonly type: 'Ellipse';
  readonly center: Position;
  readonly semiMajorAxis: number;
  readonly semiMinorAxis: number;
  /** The direction of the major axis, in degrees clockwise from north. */
  readonly orientation: number;
}

export interface ArcBand {
  readonly type: 'ArcBand';
  readonly center: Position;
  readonly innerRadius: number;
  readonly outerRadius: number;
  readonly startAngle: number;
  readonly openingAngle: number;
}

export interface Polygon {
  readonly type: 'Polygon';
  /** Without the closing repeat of the first point. */
  readonly points: readonly Position[];
}

export interface Sphere {
  readonly type: 'Sphere';
  readonly center: Position;
  readonly radius: number;
}

export interface Ellipsoid {
  readonly type: 'Ellipsoid';
  readonly center: Position;
  readonly semiMajorAxis: number;
  readonly semiMinorAxis: number;
  readonly verticalAxis: number;
  readonly orientation: number;
}

export interface Prism {
  readonly type: 'Prism';
  readonly points: readonly Position[];
  readonly height: number;
}

/** The eight shapes of RFC 5491 §5.2. Lengths are metres and angles degrees. */
export type Shape = Point | Circle | Ellipse | ArcBand | Polygon | Sphere | Ellipsoid | Prism;

/** Radians in one degree. */
export const RADIANS = Math.PI / 180;

/** The measures of each shape, in schema order. Their names are those of the XML elements. */
export const MEASURES: Readonly<Record<Shape['type'], readonly string[]>> = {
  Point: [],
  Circle: ['radius'],
  Ellipse: ['semiMajorAxis', 'semiMinorAxis', 'orientation'],
  ArcBand: ['innerRadius', 'outerRadius', 'startAngle', 'openingAngle'],
  Polygon: [],
  Sphere: ['radius'],
  Ellipsoid: ['semiMajorAxis', 'semiMinorAxis', 'verticalAxis', 'orientation'],
  Prism: ['height'],
};

export const isShapeType = (name: string): name is Shape['type'] => Object.hasOwn(MEASURES, name);

export const isAngle = (measure: string): boolean => measure === 'orientation' || measure.endsWith('Angle');

export const isSolid = (type: Shape['type']): boolean => type === 'Sphere' || type === 'Ellipsoid' || type === 'Prism';

export const hasVertices = (type: Shape['type']): boolean => type === 'Polygon' || type === 'Prism';

export const measureOf = (shape: Shape, measure: string): number => Reflect.get(shape, measure) as number;

export const positionsOf = (shape: Shape): readonly Position[] =>
  shape.type === 'Polygon' || shape.type === 'Prism' ? shape.points : [shape.center];

export const position = (lat: number, lon: number, alt?: number): Position =>
  alt === undefined ? { lat, lon } : { lat, lon, alt };
