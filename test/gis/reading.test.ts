import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { polygonsOfRings } from '../../src/gis/formats/esri-rings.js';
import { readWkb } from '../../src/gis/formats/wkb.js';
import { readWkt } from '../../src/gis/formats/wkt.js';
import { MAX_FEATURES, MAX_VERTICES } from '../../src/gis/layer.js';
import { readGis } from '../../src/routing/index.js';
import { box, collection, feature, written } from '../routing/fixtures.js';
import { scratch } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const SQUARE = JSON.stringify(collection(feature('a', [[box(0, 0, 1, 1)]])));

/** An archive of one file, whose directory may lie. */
function zipOf(name, content, { size = content.length, checksum = crc32(content), count = 1 } = {}) {
  const data = deflateRawSync(content);
  const [local, entry, end] = [Buffer.alloc(30, 0), Buffer.alloc(46), Buffer.alloc(22)];
  local.write('PK\x03\x04');
  entry.write('PK\x01\x02');
  entry.writeUInt16LE(8, 10);
  [checksum, data.length, size].forEach((value, i) => entry.writeUInt32LE(value, 16 + 4 * i));
  entry.writeUInt16LE(name.length, 28);
  end.write('PK\x05\x06');
  end.writeUInt16LE(count, 10);
  end.writeUInt32LE(local.length + data.length, 16);
  return Buffer.concat([local, data, entry, Buffer.from(name), end]);
}

const read = (bytes) => readGis({ boundaries: [{ name: 'file', bytes: Buffer.from(bytes) }] });

test('an archive is read within its limits, and leaves nothing behind', async () => {
  const [before, own] = [process.env.TMPDIR, scratch()];
  process.env.TMPDIR = own;
  try {
    assert.is((await read(zipOf('county/a.geojson', SQUARE))).boundaries.boundaries.length, 1);
    for (const [bytes, code] of [
      [zipOf('a.geojson', SQUARE, { size: 2 ** 31 + 1 }), 'file-too-large'],
      [zipOf('a.geojson', SQUARE, { count: 10_001 }), 'file-too-large'],
      [zipOf('a.geojson', Buffer.alloc(2 ** 22), { size: 100 }), 'damaged-file'],
      [zipOf('a.geojson', SQUARE, { checksum: 1 }), 'damaged-file'],
      [zipOf('../a.geojson', SQUARE), 'damaged-file'],
      [zipOf('a.geojson', SQUARE).subarray(0, 60), 'damaged-file'],
      [zipOf('a.json', zipOf('a.geojson', SQUARE)), 'unsupported-file'],
      [zipOf('readme.txt', 'hello'), 'unsupported-file'],
    ]) {
      await assertRefused(() => read(bytes), code);
    }
    assert.equal(readdirSync(own), []);
  } finally {
    if (before === undefined) delete process.env.TMPDIR;
    else process.env.TMPDIR = before;
  }
});

test('too many rows or vertices are refused by their count, before they are read', async () => {
  const table = Buffer.alloc(32);
  table.writeUInt32LE(MAX_FEATURES + 1, 4);
  await assertRefused(
    () => readGis({ addresses: [written({ 'a.shp': "\0\0'\n", 'a.dbf': table })['a.shp']] }),
    'too-many-rows',
  );
  const line = Buffer.from([1, 2, 0, 0, 0, 0, 0, 0, 0]);
  line.writeUInt32LE(MAX_VERTICES + 1, 5);
  await assertRefused(() => readWkb(line, 0), 'too-many-vertices');
});

test('part of a layer, and curves, are refused rather than misread', async () => {
  await assertRefused(() => read('{"features": [], "exceededTransferLimit": true}'), 'damaged-file');
  const curved = { features: [{ attributes: { uri: 'sip:a@b' }, geometry: { curveRings: [] } }] };
  assert.match(
    (await assertRefused(() => read(JSON.stringify(curved)), 'invalid-boundaries')).message,
    'CONVERT_TO_LINEAR',
  );
  for (const text of ['CURVEPOLYGON ((0 0,1 1,0 0))', 'POINT (1,5 2,5)', 'POLYGON ((0 0,1 x))', 'POINT 1 2']) {
    await assertRefused(() => readWkt(text), 'bad-entry');
  }
  assert.equal(readWkt('multipoint z ((1 2 3), (4.5 -5e1 6))').points, [
    [1, 2],
    [4.5, -50],
  ]);
});

test("Esri's rings find their holes in any order, on an island in a lake too", () => {
  const [land, lake, island, pond] = [0, 1, 2, 3].map((inset) => box(inset, inset, 9 - inset, 9 - inset));
  const [outer, inner] = [land.toReversed(), island.toReversed()];
  assert.equal(polygonsOfRings([pond, inner, lake, outer]), [
    [outer, lake],
    [inner, pond],
  ]);
});

test('layers are picked by name, and a copy beside the real one is not read', async () => {
  const { folder } = written({
    'PsapPolygon.geojson': SQUARE,
    'PsapPolygon_2019.geojson': SQUARE,
    'cases.csv': 'RD,HNO\nMill,1',
  });
  const warnings = [];
  const { boundaries, addresses } = await readGis({ gis: [folder] }, { warnings });
  assert.equal(
    [boundaries.boundaries.length, addresses.size.points, warnings.map(({ code }) => code)],
    [1, 0, ['layer-ignored']],
  );
  assert.is((await readGis({ boundaries: [`${folder}:psappolygon_2019`] })).boundaries.boundaries.length, 1);
  assert.match(
    (await assertRefused(() => readGis({ roads: [`${folder}:streets`] }), 'layer-missing')).message,
    '"PsapPolygon"',
  );
  await assertRefused(() => readGis({ gis: [`${folder}/none.gpkg`] }), 'file-unreadable');
});

function delivery(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

test('two years of one layer are not mixed', async () => {
  const folder = delivery({ '2019/PsapPolygon.geojson': SQUARE, '2025/PsapPolygon.geojson': SQUARE });
  await assertRefused(() => readGis({ gis: [folder] }), 'duplicate-layer');
  await assertRefused(() => readGis({ boundaries: [`${folder}:PsapPolygon`] }), 'duplicate-layer');
});

test('a file that lies deeper is named, unless it is a copy of a layer that was read', async () => {
  const folder = delivery({
    'PsapPolygon.geojson': SQUARE,
    'old/PsapPolygon.geojson': SQUARE,
    'fire/FirePolygon.geojson': SQUARE,
  });
  const warnings = [];
  await readGis({ gis: [folder] }, { warnings });
  assert.is(warnings.length, 1);
  assert.match(warnings[0].message, /not read: "fire.+FirePolygon.geojson"\./);
});

test.run();
