import { formatAddress } from './civic/format.js';
import { selectLanguage } from './civic/language.js';
import type { Dynamic, LocationInfo } from './location-info.js';
import type { Position, Shape } from './shape.js';

const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals));
const metres = (value: number): string => `${rounded(value, 2)} m`;
const degrees = (value: number): string => `${rounded(value, 1)}°`;

const place = ({ lat, lon, alt }: Position): string =>
  `${rounded(lat, 6)}, ${rounded(lon, 6)}${alt === undefined ? '' : ` (altitude ${metres(alt)})`}`;

/**
 * A shape on one line.
 *
 * @example
 * describeShape(circle(48.2082, 16.3738, 25)); // '48.2082, 16.3738 within 25 m'
 */
export function describeShape(shape: Shape): string {
  switch (shape.type) {
    case 'Point':
      return place(shape.center);
    case 'Circle':
    case 'Sphere':
      return `${place(shape.center)} within ${metres(shape.radius)}`;
    case 'Ellipse':
    case 'Ellipsoid': {
      const axes = `${metres(shape.semiMajorAxis)} by ${metres(shape.semiMinorAxis)} at ${degrees(shape.orientation)}`;
      const vertical = shape.type === 'Ellipsoid' ? `, ${metres(shape.verticalAxis)} vertically` : '';
      return `${place(shape.center)} within ${axes}${vertical}`;
    }
    case 'ArcBand': {
      const bearings = `${degrees(shape.startAngle)} to ${degrees(shape.startAngle + shape.openingAngle)}`;
      return `${metres(shape.innerRadius)} to ${metres(shape.outerRadius)} from ${place(shape.center)}, bearing ${bearings}`;
    }
    case 'Polygon':
    case 'Prism': {
      const height = shape.type === 'Prism' ? `, ${metres(shape.height)} high,` : '';
      return `${shape.type.toLowerCase()} of ${shape.points.length} points${height} with a corner at ${place(shape.points[0]!)}`;
    }
  }
}

function describeMotion({ speed, heading, orientation }: Dynamic): string {
  const parts = [
    speed !== undefined && `${metres(speed)}/s`,
    heading && `heading ${degrees(heading.azimuth)}`,
    orientation && `facing ${degrees(orientation.azimuth)}`,
  ];
  return parts.filter(Boolean).join(', ');
}

/**
 * Shapes, confidence, address and motion on one line, with no character that could steer a terminal.
 *
 * @example
 * describeLocation({ shapes: [point(48.2, 16.37)], civic: [{ A3: 'Wien' }] }); // '48.2, 16.37; Wien'
 */
export function describeLocation({ shapes = [], civic = [], confidence, dynamic }: Partial<LocationInfo>): string {
  const address = selectLanguage(civic);
  const parts = [
    ...shapes.map(describeShape),
    confidence && confidence.percent !== 'unknown' && `${confidence.percent}% confidence`,
    address && (formatAddress(address) || 'an address with no street or place name'),
    dynamic && describeMotion(dynamic),
  ];
  const line = parts.filter(Boolean).join('; ');
  return line.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd') || 'no location';
}
