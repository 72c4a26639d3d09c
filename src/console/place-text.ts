import { formatAddress, type LocationInfo, type Position, selectLanguage, type Shape } from '../location/index.js';

export function addressText({ civic }: LocationInfo): string | undefined {
  const address = selectLanguage(civic, navigator.languages.join(','));
  return (address && formatAddress(address)) || undefined;
}

/** Rounded up, so that a location never sounds more precise than it is. */
const length = (metres: number): string =>
  metres < 1000 ? `${Math.ceil(metres)} m` : `${Math.ceil(metres / 100) / 10} km`;

const coordinates = ({ lat, lon, alt }: Position): string =>
  `${lat.toFixed(5)}, ${lon.toFixed(5)}${alt === undefined ? '' : `, altitude ${Math.round(alt)} m`}`;

/** How uncertain a shape is, in few enough words for a marker's label. */
export function extentText(shape: Shape): string {
  switch (shape.type) {
    case 'Point':
      return 'at a point';
    case 'Circle':
    case 'Sphere':
      return `within ${length(shape.radius)}`;
    case 'Ellipse':
    case 'Ellipsoid':
      return `within ${length(shape.semiMajorAxis)} by ${length(shape.semiMinorAxis)}`;
    case 'ArcBand':
      return 'in this sector';
    case 'Polygon':
    case 'Prism':
      return 'in this area';
  }
}

export function shapeText(shape: Shape): string {
  if ('points' in shape) return `In an area with a corner at ${coordinates(shape.points[0]!)}`;
  const center = coordinates(shape.center);
  if (shape.type === 'ArcBand') return `${length(shape.innerRadius)} to ${length(shape.outerRadius)} from ${center}`;
  return shape.type === 'Point' ? center : `${center}, ${extentText(shape)}`;
}
