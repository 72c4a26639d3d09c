import { formatAddress } from '../../location/civic/format.js';
import { describeShape } from '../../location/describe.js';
import type { CaseResult } from '../case.js';
import type { Finding } from '../check/finding.js';

/** The location that a case was routed by. */
export const placeOf = ({ shape, address }: CaseResult): string =>
  shape ? describeShape(shape) : address ? formatAddress(address) : '';

export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`;

const areaOf = (squareMetres: number): string =>
  squareMetres < 1e6
    ? `${Math.round(squareMetres).toLocaleString('en-US')} m²`
    : `${(squareMetres / 1e6).toFixed(2)} km²`;

export const sizeAndPlaceOf = ({ area, at }: Finding): [size: string, place: string] => [
  area === undefined ? '' : areaOf(area),
  at ? `${at.lat.toFixed(6)}, ${at.lon.toFixed(6)}` : '',
];

/** A failure, a fact on each line. */
export function failureLines(result: CaseResult): string[] {
  const { expected, actual, explanation = '' } = result;
  if (actual === 'bad-entry') return [explanation];
  const lines = [`location  ${placeOf(result)}`, `expected  ${expected}`, `got       ${actual}`];
  return explanation ? [...lines, explanation] : lines;
}
