import { createHash } from 'node:crypto';
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { sibling } from '../../gis/files.js';
import { splitLayer } from '../../routing/files/gis-data.js';
import type { Provenance } from '../../routing/report/page.js';
import { packageVersion } from '../package-files.js';
import { fileName } from './files.js';

type Input = NonNullable<Provenance['inputs']>[number];

async function inputAt(path: string, name: string): Promise<Input> {
  // A pipe cannot be read twice.
  if (path === '-' || !statSync(path).isFile()) return { name };
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) hash.update(chunk);
  return { name, sha256: hash.digest('hex') };
}

/** A folder stands for its files, and a shapefile for its fields and its coordinate system too. */
function filesOf(source: string): [path: string, name: string][] {
  const { path } = splitLayer(source);
  if (path === '-') return [[path, fileName(path)]];
  if (statSync(path).isDirectory())
    return readdirSync(path)
      .sort()
      .map((name) => [join(path, name), `${basename(path)}/${name}`]);
  const beside = (/\.shp$/i.test(path) ? ['dbf', 'prj'] : /\.csv$/i.test(path) ? ['prj'] : []).flatMap(
    (each) => sibling(path, each) ?? [],
  );
  return [path, ...beside].map((each) => [each, basename(each)]);
}

/** The version and the input files of a report. Folders are left out of their names, since reports are passed on. */
export async function provenanceOf(sources: readonly string[], asOf?: number): Promise<Provenance> {
  const inputs: Input[] = [];
  for (const [path, name] of new Map(sources.flatMap(filesOf))) inputs.push(await inputAt(path, name));
  return { version: packageVersion(), asOf, inputs };
}
