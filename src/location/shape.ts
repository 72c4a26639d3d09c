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
  /** Of the major axis, clockwise from north. */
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
