import { InvalidArgumentError } from 'commander';
import { messageOf } from '../../base/errors.js';
import { point } from '../../location/constructors.js';
import { readDouble } from '../../location/double.js';
import { readGeoUri } from '../../location/geo-uri.js';
import type { Position } from '../../location/shape.js';

/** Only a `geo:` URI brings a radius. */
export interface Spot {
  readonly center: Position;
  readonly radius?: number;
}

const NUMBER = String.raw`(\d+(?:\.\d+)?)`;
const ANGLE = String.raw`${NUMBER} ?(?:°(?: ?${NUMBER} ?'(?: ?${NUMBER} ?")?)?)?`;
const LETTER_LAST = new RegExp(`^${ANGLE} ?([NSEW])[,; ]*${ANGLE} ?([NSEW])$`);
const LETTER_FIRST = /^([NSEW]) ?([^NSEW]+?)[,; ]+([NSEW]) ?([^NSEW]+)$/;

/** A position as maps, phones and encyclopedias write it. */
export function positionFlag(value: string): Spot {
  const text = value
    .trim()
    .replace(/[−–]/g, '-')
    .replace(/[″”]|''/g, '"')
    .replace(/[′’]/g, "'")
    .replaceAll('º', '°')
    .replace(/\s+/g, ' ');
  try {
    if (/^geo:/i.test(text)) return readGeoUri(text) as Spot;
    const [lat, lon, alt] = withHemispheres(text.toUpperCase()) ?? signed(text);
    return point(lat!, lon!, alt);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

function signed(text: string): number[] {
  // Commas or spaces, never both: in "48,2 16,3" the commas are decimal.
  const parts = text.split(text.includes(',') ? ',' : ' ');
  const numbers = parts.map((part) => readDouble(part.trim().replace(/°$/, '')));
  if (numbers.length >= 2 && numbers.length <= 3 && !numbers.some(Number.isNaN)) return numbers;
  throw new Error('Give LAT,LON or LAT,LON,ALT in decimal degrees, such as 48.2082,16.3738, or a geo: URI.');
}

/** Latitude and longitude, in whichever order the letters give them. */
function withHemispheres(text: string): number[] | undefined {
  const match = LETTER_LAST.exec(text.replace(LETTER_FIRST, '$2$1 $4$3'));
  if (!match) return undefined;
  const angles = [match.slice(1, 5), match.slice(5)].map(([degrees, minutes = 0, seconds = 0, letter = '']) => {
    if (Number(minutes) >= 60 || Number(seconds) >= 60) throw new Error('Minutes and seconds are less than 60.');
    const size = Number((Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600).toFixed(9));
    return { isLatitude: 'NS'.includes(letter), value: 'SW'.includes(letter) ? -size : size };
  });
  if (angles[0]!.isLatitude === angles[1]!.isLatitude) throw new Error('Give one of N and S, and one of E and W.');
  return (angles[0]!.isLatitude ? angles : angles.reverse()).map(({ value }) => value);
}
