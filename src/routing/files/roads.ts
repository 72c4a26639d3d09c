import type { Geometry, Layer, Vertex } from '../../gis/layer.js';
import { badEntry, shown } from '../../gis/problem.js';
import { cellsOf, noteIgnored, textIn } from '../../gis/table/table.js';
import type { AddressIndex } from '../addresses/address-index.js';
import { comparable, HNP, isOfStreet } from '../addresses/comparable.js';
import type { Range } from '../addresses/places.js';
import { idOf, originOf, sharedElements, STREET_FIELD } from './addresses.js';
import type { Columns } from './columns.js';
import { periodOf } from './dates.js';
import { type Reading, report, Selection } from './reading.js';

const SIDES = { L: 'left', R: 'right' } as const;
const RANGE_COLUMNS = ['from', 'to', 'parity', 'valid', HNP];
/** Degrees: about 10 cm. */
const JOINT = 1e-6;
const MAX_PARTS_TO_ORDER = 100;

/** Editing leaves a line's parts in any order. Where they make no single chain, they stay as they are. */
function inOrder<Part>(parts: Part[], follows: (a: Part, b: Part) => boolean): Part[] {
  const chain: Part[] = [];
  let next = parts.filter((part) => !parts.some((other) => follows(other, part)));
  while (next.length === 1) {
    chain.push(next[0]!);
    next = parts.filter((part) => follows(chain.at(-1)!, part) && !chain.includes(part));
  }
  return chain.length === parts.length ? chain : parts;
}

/** A line in several parts has a left and a right only if each part begins where the last one ended. */
function lineOf({ lines }: Geometry): Vertex[] {
  const apart = (a: Vertex, b: Vertex): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const stored = lines.filter((part) => part.length > 0);
  const follows = (a: Vertex[], b: Vertex[]): boolean => a !== b && apart(a.at(-1)!, b[0]!) <= JOINT;
  const parts = stored.length > 1 && stored.length <= MAX_PARTS_TO_ORDER ? inOrder(stored, follows) : stored;
  if (parts.some((part, i) => i > 0 && apart(parts[i - 1]!.at(-1)!, part[0]!) > JOINT)) {
    badEntry('The parts of its line do not join end to start. Split it, or merge them.');
  }
  const line = parts.flat().filter((vertex, i, all) => i === 0 || apart(vertex, all[i - 1]!) > 0);
  return line.length > 1 ? line : badEntry('Its geometry is not a line.');
}

type Numbers = Pick<Range, 'from' | 'to' | 'parity' | 'prefix' | 'validates'>;

/** Undefined for a side with no addresses. */
function numbersIn(values: readonly unknown[], side: string): Numbers | undefined {
  const cells = cellsOf(RANGE_COLUMNS, values);
  const [from = 0, to = 0] = ['from', 'to'].map((column) => {
    const text = textIn(cells, column) ?? '0';
    return /^\d{1,9}(?:[.,]0{1,2}|\.0{4,})?$/.test(text)
      ? parseInt(text)
      : badEntry(`${shown(text)} on the ${side} is no house number.`);
  });
  const given = textIn(cells, 'parity')?.toUpperCase();
  const parity = given?.[0] ?? ((from + to) % 2 ? 'B' : from % 2 ? 'O' : 'E');
  if (parity === 'Z' || from + to === 0) return undefined;
  if (!cells.has('from') || !cells.has('to')) badEntry(`The range on the ${side} has only one end.`);
  if (parity !== 'O' && parity !== 'E' && parity !== 'B')
    return badEntry(`Parity must be O, E, B or Z, not ${shown(given)}.`);
  const prefix = comparable(textIn(cells, HNP) ?? '', HNP);
  return { from, to, parity, prefix, validates: !/^N/i.test(textIn(cells, 'valid') ?? '') };
}

/** Adds the address ranges of a layer of road centrelines. */
export function addRoads(index: AddressIndex, layer: Layer, columns: Columns, reading: Reading): void {
  if (!columns.has('RD')) columns.missing("the street's name", 'RD', STREET_FIELD);
  for (const side of ['L', 'R']) {
    const like = (end: string): RegExp =>
      new RegExp(`^${side}(?:eft|ight)?_?${end}|^${end}.*(?:addr?|_)${side}(?:eft|ight)?$`, 'i');
    if (!columns.has(`from_${side}`)) columns.missing('the first house number', `FromAddr_${side}`, like('f'));
    if (!columns.has(`to_${side}`)) columns.missing('the last house number', `ToAddr_${side}`, like('t'));
  }
  noteIgnored(columns.ignored, reading.warnings);
  const selection = new Selection(columns);
  const origin = originOf(layer);
  const elements = [...new Set(columns.names.map((column) => column.replace(/_[LR]$/, '')))].filter(isOfStreet);
  const sides = Object.entries(SIDES).map(([letter, side]) => {
    const at = (column: string): number =>
      selection.one(columns.has(`${column}_${letter}`) ? `${column}_${letter}` : column);
    const positions = new Map(elements.map((column) => [column, at(column)]));
    const streetIn = sharedElements(positions, (address) => index.addStreet(origin, address));
    return { side, streetIn, rangeAt: RANGE_COLUMNS.map(at) };
  });
  const [id, effective, expire] = [selection.one('id'), selection.one('effective'), selection.one('expire')];

  selection.forEach(layer, reading, (feature) => {
    const values = feature.values();
    const entry = { number: feature.number, id: idOf(values[id]), period: periodOf(values[effective], values[expire]) };
    const line = lineOf(feature.geometry());
    for (const { side, streetIn, rangeAt } of sides) {
      try {
        const numbers = numbersIn(
          rangeAt.map((i) => values[i]),
          side,
        );
        const street = streetIn(values);
        if (numbers && !street.fields.has('RD')) badEntry(`It has house numbers on the ${side}, and no name.`);
        // A street with no numbers exists all the same, so it gets a range that holds none.
        const none = { from: NaN, to: NaN, parity: 'B', prefix: '', validates: false } as const;
        if (street.name) street.ranges.push({ ...entry, ...(numbers ?? none), street, line, side });
      } catch (error) {
        report(layer, feature, reading, error);
      }
    }
  });
}
