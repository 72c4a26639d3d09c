import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { shared } from '../support/needs.js';
import { scratch } from '../support/processes.js';

/** The documents with this root that an RFC prints, without its page breaks. */
export function examplesIn(rfc, root) {
  const source = readFileSync(shared('rfc', `rfc${rfc}.txt`), 'utf8').replace(
    /^(.*\[Page \d+\]|\f|\f?RFC \d+ .*)$/gm,
    '',
  );
  return source.match(new RegExp(`<(\\w+:)?${root}\\s+xmlns[^]*?</(\\w+:)?${root}>`, 'g'));
}

/** A schema that imports several, since a lax wildcard checks only the namespaces that are loaded. */
export function schemaOf(...files) {
  const imports = files.map((file) => {
    const path = shared('schemas', file);
    const [, namespace] = /targetNamespace="([^"]+)"/.exec(readFileSync(path, 'utf8'));
    return `<import namespace="${namespace}" schemaLocation="${pathToFileURL(path)}"/>`;
  });
  const path = join(scratch(), 'all.xsd');
  writeFileSync(path, `<schema xmlns="http://www.w3.org/2001/XMLSchema">${imports.join('')}</schema>`);
  return path;
}

export const rulesSchema = () =>
  schemaOf(
    'common-policy.xsd',
    'pres-rules.xsd',
    'geolocation-policy.xsd',
    'basic-location-profiles.xsd',
    'gml-geoshape/GML-pidf-lo-shape.xsd',
  );
