import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shared } from '../support/needs.js';
import { scratch } from '../support/processes.js';

export const NOW = Date.parse('2030-01-01T12:00:00Z');

export const XMLNS = `xmlns="urn:ietf:params:xml:ns:pidf" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model"
  xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gbp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy"
  xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr" xmlns:gml="http://www.opengis.net/gml"
  xmlns:gs="http://www.opengis.net/pidflo/1.0" xmlns:rpid="urn:ietf:params:xml:ns:pidf:rpid" xmlns:x="urn:example:x"`;

export const WGS84 = 'srsName="urn:ogc:def:crs:EPSG::4326"';

export const gmlPoint = (pos = '48.2 16.37') => `<gml:Point ${WGS84}><gml:pos>${pos}</gml:pos></gml:Point>`;

export const civicAddress = (content = '<ca:country>AT</ca:country><ca:A3>Schärding</ca:A3>') =>
  `<ca:civicAddress>${content}</ca:civicAddress>`;

export const geopriv = (info = gmlPoint(), rules = '', rest = '') =>
  `<gp:geopriv><gp:location-info>${info}</gp:location-info><gp:usage-rules>${rules}</gp:usage-rules>${rest}</gp:geopriv>`;

export const tuple = (status = geopriv(), rest = '', id = 't1') =>
  `<tuple id="${id}"><status>${status}</status>${rest}</tuple>`;

export const presence = (content = tuple(), attributes = 'entity="pres:alice@example.com"') =>
  `<presence ${XMLNS} ${attributes}>${content}</presence>`;

/** A document with one tuple and one geopriv. */
export const located = (info?, rules?, rest?) => presence(tuple(geopriv(info, rules, rest)));

export const codes = ({ warnings }) => warnings.map(({ code }) => code);

/** For each document, what xmllint finds wrong with it, or ''. One run judges them all. */
export function complaints(documents) {
  const cwd = scratch();
  const names = documents.map((_, index) => `${index}.xml`);
  for (const [index, name] of names.entries()) writeFileSync(join(cwd, name), documents[index]);
  const args = ['--nonet', '--noout', '--schema', shared('schemas', 'pidf-lo.xsd'), ...names];
  const lines = spawnSync('xmllint', args, { cwd, encoding: 'utf8', maxBuffer: 1 << 28 }).stderr.split('\n');
  const valid = new Set(lines);
  return names.map((name, index) =>
    valid.has(`${name} validates`)
      ? ''
      : `${lines.filter((line) => line.startsWith(`${name}:`)).join('\n')}\n${Buffer.from(documents[index])}`,
  );
}
