// What the fields of a layer mean: by our own names, by NENA's in versions 2 and 3 of its model, or as the user says.
import { GeopresenceError } from '../../base/errors.js';
import { shown } from '../../gis/problem.js';
import { civicColumnOf, nenaColumnOf } from './civic-cells.js';

/** The file's `field` holds our `name`, as `--column RD=STR_NAME` says. */
export interface ColumnName {
  readonly name: string;
  readonly field: string;
}

export type Role = 'boundaries' | 'addresses' | 'roads';

/** Each column and the fields that hold it, the best first. */
type Names = Readonly<Record<string, readonly string[]>>;

const OF_ANY: Names = {
  id: ['nguid', 'es_nguid', 'site_nguid', 'rcl_nguid'],
  effective: ['effective'],
  expire: ['expire'],
};

const NAMES: Record<Role, Names> = {
  // NENA's names come first, since such a file's own `name` may mean anything.
  boundaries: {
    ...OF_ANY,
    uri: ['serviceuri', 'uri'],
    service: ['serviceurn', 'service'],
    name: ['dsplayname', 'name'],
    number: ['servicenum', 'number'],
    civic: ['civic'],
    updated: ['dateupdate'],
  },
  addresses: {
    ...OF_ANY,
    lat: ['latitude', 'lat', 'y', 'point_y'],
    lon: ['longitude', 'lon', 'long', 'lng', 'x', 'point_x'],
    unitpretyp: ['unitpretyp'],
    unitvalue: ['unitvalue'],
  },
  roads: { ...OF_ANY, from: ['fromaddr'], to: ['toaddr'], parity: ['parity'], valid: ['valid'] },
};

/** NENA's other columns, and those that every GIS adds. To list them as ignored would hide one that matters. */
const UNUSED =
  /^(?:discrpagid|dateupdate|lst_|esn|msagcomm|lco?u?ntyid|postcodeex|adddatauri|placement|elevation|altitude|height|z$|dir_travel|addnum_cmp|(?:sub)?site$|floorindex|wing|unit(?:pretyp|value)|section|row_|locmarker|roadclass|oneway|speedlimit|shape_|objectid|globalid|fid$)/i;

interface Meaning {
  readonly column: string;
  /** Lower for a better field. What the user says is -1. */
  readonly rank: number;
}

function plainMeaning(role: Role, name: string): Meaning | undefined {
  for (const [column, fields] of Object.entries(NAMES[role])) {
    const rank = fields.indexOf(name.trim().toLowerCase());
    if (rank >= 0) return { column, rank };
  }
  if (role === 'boundaries') return undefined;
  const [own, nena] = [civicColumnOf(name), nenaColumnOf(name)];
  return own ? { column: own, rank: 0 } : nena ? { column: nena, rank: 1 } : undefined;
}

/** A centreline's column for one side ends in `_L` or `_R`. */
function meaningOf(role: Role, name: string): Meaning | undefined {
  const [, stem, side] = (role === 'roads' && /^(.+)_([LR])$/i.exec(name.trim())) || [];
  const meaning = plainMeaning(role, stem ?? name);
  return meaning && side ? { ...meaning, column: `${meaning.column}_${side.toUpperCase()}` } : meaning;
}

const meaningOfName = (role: Role, name: string): string | undefined =>
  Object.hasOwn(NAMES[role], name.toLowerCase()) ? name.toLowerCase() : meaningOf(role, name)?.column;

export const ROLES = Object.keys(NAMES) as Role[];

export function checkColumnNames(names: readonly ColumnName[]): void {
  const unknown = names.find(({ name }) => !ROLES.some((role) => meaningOfName(role, name)));
  if (!unknown) return;
  const known =
    "a civic element such as RD, one of NENA's columns such as FromAddr_L, or uri, service, name, lat or lon";
  throw new GeopresenceError('unknown-column', `${shown(unknown.name)} is not a column. Name ${known}.`);
}

export const isSameField = (a: string, b: string): boolean => a.trim().toLowerCase() === b.trim().toLowerCase();

function meaningsOf(role: Role, field: string, names: readonly ColumnName[]): Meaning[] {
  const given = names.flatMap((each) => (isSameField(each.field, field) && meaningOfName(role, each.name)) || []);
  return given.length > 0 ? given.map((column) => ({ column, rank: -1 })) : [meaningOf(role, field) ?? []].flat();
}

/** Any column that a heading could mean, by which a table's header is found. */
export const anyColumnOf = (heading: string, names: readonly ColumnName[]): string | undefined =>
  ROLES.flatMap((role) => meaningsOf(role, heading, names))[0]?.column;

/** The columns that a layer has for one role. */
export class Columns {
  /** The layer's fields that mean nothing here, and might. */
  readonly ignored: readonly string[];
  readonly #fields: readonly string[];
  readonly #holders = new Map<string, { index: number; rank: number }[]>();

  constructor(role: Role, fields: readonly string[], names: readonly ColumnName[]) {
    this.#fields = fields;
    const meanings = fields.map((field) => meaningsOf(role, field, names));
    meanings.forEach((own, index) => {
      for (const { column, rank } of own) {
        this.#holders.set(
          column,
          [...(this.#holders.get(column) ?? []), { index, rank }].sort((a, b) => a.rank - b.rank),
        );
      }
    });
    this.ignored = fields.filter((field, index) => field && meanings[index]!.length === 0 && !UNUSED.test(field));
  }

  get names(): string[] {
    return [...this.#holders.keys()];
  }

  has(column: string): boolean {
    return this.#holders.has(column);
  }

  /** The indexes of the fields that hold a column, the best first. One that the user named is the only one. */
  fieldsOf(column: string): number[] {
    const holders = this.#holders.get(column) ?? [];
    const [first, second] = holders;
    if (first && first.rank === second?.rank) {
      const both = [first, second].map(({ index }) => shown(this.#fields[index])).join(' and ');
      throw new GeopresenceError(
        'duplicate-column',
        `${both} both mean ${column}. Remove one, or choose with --column.`,
      );
    }
    return (first?.rank === -1 ? [first] : holders).map(({ index }) => index);
  }

  /** Refuses a layer that lacks a column, and suggests the field whose name comes nearest. */
  missing(what: string, name: string, like: RegExp): never {
    const guess = this.#fields.find((field) => like.test(field)) ?? 'FIELD';
    const fields = this.#fields.slice(0, 30).map(shown).join(', ') || 'none';
    const message = `No field holds ${what}. Name it, as in --column ${name}=${guess}. The fields are ${fields}.`;
    throw new GeopresenceError('column-missing', message);
  }
}
