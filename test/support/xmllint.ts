import { spawnSync } from 'node:child_process';
import * as assert from 'uvu/assert';
import { shared } from './needs.js';

/** Asserts that xmllint finds the document valid. Needs `shared` and `xmllint`. */
export function assertValid(xml, schema = 'pidf-lo.xsd') {
  const kind = schema.endsWith('.rng') ? '--relaxng' : '--schema';
  const path = schema.startsWith('/') ? schema : shared('schemas', schema);
  const { status, stderr } = spawnSync('xmllint', ['--nonet', '--noout', kind, path, '-'], { input: xml });
  assert.is(status, 0, `${stderr}\n${Buffer.from(xml)}`);
}
