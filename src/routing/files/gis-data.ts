// files/ reads what an engineer brings: cases.ts the cases, and this file an authority's data, whose layers it hands to
// boundaries.ts, addresses.ts and roads.ts. columns.ts says what their fields mean.
import { existsSync } from 'node:fs';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { FoundLayer, Layer, Ring } from '../../gis/layer.js';
import { withLayers } from '../../gis/open.js';
import { type Problem, type ReadFileOptions, shown } from '../../gis/problem.js';
import { AddressIndex } from '../addresses/address-index.js';
import type { Boundary } from '../boundary.js';
import { BoundaryIndex } from '../indexes/boundaries.js';
import type { RoutingData } from '../locate.js';
import type { Period } from '../period.js';
import { addAddresses, headingFor } from './addresses.js';
import { boundariesIn, polygonsOf } from './boundaries.js';
import { checkColumnNames, type ColumnName, Columns, isSameField, type Role, ROLES } from './columns.js';
import { periodOf } from './dates.js';
import { layerChooser, PROVISIONING } from './layer-names.js';
import { type Reading, Selection } from './reading.js';
import { addRoads } from './roads.js';

/** The path of a file or folder, `PATH:LAYER` for one layer of it, or a file's content. */
export type GisSource = string | { readonly name: string; readonly bytes: Uint8Array };

export interface GisSources {
  /** Whole data sets, whose layers are told by NENA's names or by their columns. */
  readonly gis?: readonly GisSource[];
  readonly boundaries?: readonly GisSource[];
  readonly addresses?: readonly GisSource[];
  readonly roads?: readonly GisSource[];
}

export interface ReadGisOptions extends ReadFileOptions {
  /** Receives each bad address point or road, in place of `problems`. These matter less than a bad boundary. */
  readonly addressProblems?: Problem[];
  /** Fields that hold our columns under other names, such as `{ name: 'RD', field: 'STR_NAME' }`. */
  readonly columns?: readonly ColumnName[];
  readonly onProgress?: (layer: string, done: number, total: number) => void;
}

export interface GisData extends RoutingData {
  /** NENA's ProvisioningPolygon: the area that the authority answers for. */
  readonly provisioning: readonly { readonly polygons: readonly (readonly Ring[])[]; readonly period?: Period }[];
  /** The fields of the layers that were read. */
  readonly fields: readonly string[];
}

/** A path that exists is never split, so a colon in a name or after a drive letter is safe. */
export function splitLayer(source: string): { path: string; layer?: string } {
  if (existsSync(source)) return { path: source };
  const colon = [...source.matchAll(/:/g)].find(({ index }) => existsSync(source.slice(0, index)))?.index;
  return colon === undefined ? { path: source } : { path: source.slice(0, colon), layer: source.slice(colon + 1) };
}

const listed = (layers: readonly FoundLayer[]): string =>
  layers
    .slice(0, 30)
    .map(({ name }) => shown(name))
    .join(', ') || 'none';

/** Gathers the layers of several files. */
class Gathering {
  readonly boundaries: Boundary[] = [];
  readonly addresses = new AddressIndex();
  readonly provisioning: GisData['provisioning'][number][] = [];
  readonly fields: string[] = [];
  readonly #options: ReadGisOptions;

  constructor(options: ReadGisOptions) {
    this.#options = options;
  }

  async read(source: GisSource, role?: Role): Promise<void> {
    const { path, layer } = typeof source === 'string' ? splitLayer(source) : { path: source.name, layer: undefined };
    await this.#naming(path, (warnings) =>
      withLayers(
        typeof source === 'string' ? path : source.bytes,
        { heading: headingFor(this.#names), warnings },
        (all) => {
          const found = layer === undefined ? all : all.filter(({ name }) => isSameField(name, layer));
          if (found.length === 0) {
            throw new GeopresenceError(
              'layer-missing',
              `There is no layer ${shown(layer ?? '')}. The layers are ${listed(all)}.`,
            );
          }
          this.#readLayers(found, role, { path, warnings, isOnly: all.length === 1 });
        },
      ),
    );
  }

  get #names(): readonly ColumnName[] {
    return this.#options.columns ?? [];
  }

  /** Names the file in each warning and error. */
  async #naming(path: string, read: (warnings: Warning[]) => Promise<void>): Promise<void> {
    const warnings: Warning[] = [];
    try {
      await read(warnings);
    } catch (cause) {
      if (!(cause instanceof GeopresenceError)) throw cause;
      throw new GeopresenceError(cause.code, oneLine(`${path}: ${cause.message}`), { cause });
    } finally {
      this.#options.warnings?.push(...warnings.map((warning) => ({ ...warning, place: path })));
    }
  }

  #readLayers(found: readonly FoundLayer[], only: Role | undefined, file: File): void {
    const roles = only ? [only] : ROLES;
    const layersFor = layerChooser(found, this.#names, file.warnings);
    const chosen = roles.flatMap((role) =>
      (only && found.length === 1 ? [found[0]!.open()] : layersFor(role)).map((layer) => ({ layer, role })),
    );
    if (chosen.length === 0) {
      const cure = 'Pick one with --boundaries, --addresses or --roads FILE:LAYER, and name its fields with --column.';
      throw new GeopresenceError('layer-missing', `No layer has NENA's name or columns: ${listed(found)}. ${cure}`);
    }
    const twice = chosen.find((a, i) =>
      chosen.slice(0, i).some((b) => a.role === b.role && isSameField(a.layer.name, b.layer.name)),
    );
    if (twice) {
      const cure = 'Name the file or folder that is wanted, or each of them.';
      const message = `It holds ${shown(twice.layer.name)} more than once, and one may be an old copy. ${cure}`;
      throw new GeopresenceError('duplicate-layer', message);
    }
    const filled = chosen.filter(({ layer }) => layer.count > 0);
    if (filled.length === 0) {
      const code = roles[0] === 'boundaries' ? 'invalid-boundaries' : 'empty-table';
      throw new GeopresenceError(
        code,
        `There are no features in ${listed(found.filter(({ name }) => chosen.some(({ layer }) => layer.name === name)))}.`,
      );
    }
    for (const { layer, role } of filled) this.#readLayer(layer, role, file);
    if (roles[0] !== 'boundaries') return;
    for (const each of found.filter(({ name }) => found.length > 1 && PROVISIONING.test(name))) {
      this.#readLayer(each.open(), 'provisioning', file);
    }
  }

  #readLayer(layer: Layer, role: Role | 'provisioning', { path, warnings, isOnly }: File): void {
    const { problems, addressProblems = problems, onProgress } = this.#options;
    const own: Problem[] = [];
    const reading: Reading = {
      problems: own,
      warnings,
      onProgress: (done) => onProgress?.(layer.name, done, layer.count),
    };
    const prefix = isOnly ? '' : `${layer.name}: `;
    this.fields.push(...layer.fields);
    try {
      this.#add(layer, role, reading);
    } catch (cause) {
      throw cause instanceof GeopresenceError
        ? new GeopresenceError(cause.code, prefix + cause.message, { cause })
        : cause;
    }
    const into = role === 'boundaries' ? problems : addressProblems;
    for (const { place, message } of own) {
      if (!into) throw new GeopresenceError('bad-entry', `${prefix}${place}: ${message}`);
      into.push({ place: `${path}${isOnly ? '' : `:${layer.name}`}, ${place}`, message });
    }
  }

  #add(layer: Layer, role: Role | 'provisioning', reading: Reading): void {
    const columns = new Columns(role === 'provisioning' ? 'boundaries' : role, layer.fields, this.#names);
    if (role === 'addresses') return addAddresses(this.addresses, layer, columns, reading);
    if (role === 'roads') return addRoads(this.addresses, layer, columns, reading);
    if (role === 'provisioning') {
      const selection = new Selection(columns);
      const [effective, expire] = [selection.one('effective'), selection.one('expire')];
      return selection.forEach(layer, reading, (feature) => {
        const values = feature.values();
        this.provisioning.push({ polygons: polygonsOf(feature), period: periodOf(values[effective], values[expire]) });
      });
    }
    const boundaries = boundariesIn(layer, columns, reading);
    if (!columns.has('uri')) columns.missing('where calls go', 'uri', /uri|sip/i);
    if (boundaries.length === 0) {
      throw new GeopresenceError(
        'invalid-boundaries',
        `No feature is a boundary. The first: ${reading.problems?.[0]?.message}`,
      );
    }
    for (const boundary of boundaries) this.boundaries.push(boundary);
  }
}

interface File {
  readonly path: string;
  readonly warnings: Warning[];
  /** Whether it has one layer, whose name then need not be told. */
  readonly isOnly: boolean;
}

/**
 * Reads an authority's boundaries, address points and road centrelines, in any format and projection.
 *
 * @example
 * const data = await readGis({ gis: ['county.gpkg'] });
 * const handler = lostHandler(data.boundaries, { addressIndex: data.addresses });
 */
export async function readGis(sources: GisSources, options: ReadGisOptions = {}): Promise<GisData> {
  checkColumnNames(options.columns ?? []);
  const gathering = new Gathering(options);
  for (const source of sources.gis ?? []) await gathering.read(source);
  for (const role of ROLES) {
    for (const source of sources[role] ?? []) await gathering.read(source, role);
  }
  const { boundaries, addresses, provisioning, fields } = gathering;
  return { boundaries: new BoundaryIndex(boundaries), addresses, provisioning, fields };
}
