import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { BoundaryIndex, readBoundaries } from '../../src/routing/index.js';
import { ROOT } from '../support/needs.js';
import { scratch } from '../support/processes.js';

export const example = (name) => join(ROOT, 'docs/examples/routing', name);

export const exampleIndex = () => new BoundaryIndex(readBoundaries(readFileSync(example('boundaries.geojson'))));

/** An input that shows one fault. */
export const fixture = (name) => join(ROOT, 'test/routing/fixtures', name);

/** Writes files, each a text or JSON, into a new folder, and gives their paths by name. */
export function written(files): Record<string, string> {
  const folder = scratch();
  const paths = Object.entries(files).map(([name, content]) => {
    const isPlain = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(folder, name), isPlain ? content : JSON.stringify(content));
    return [name, join(folder, name)];
  });
  return { ...Object.fromEntries(paths), folder };
}

export const closed = (ring) => [...ring, ring[0]];

export const box = (west, south, east, north) =>
  closed([
    [west, south],
    [east, south],
    [east, north],
    [west, north],
  ]);

/** A feature whose URI is sip:NAME@example.com. Each polygon is a list of rings. */
export const feature = (name, polygons, properties = {}) => ({
  type: 'Feature',
  properties: { uri: `sip:${name}@example.com`, name, ...properties },
  geometry: polygons && { type: 'MultiPolygon', coordinates: polygons },
});

export const collection = (...features) => ({ type: 'FeatureCollection', features });

export const indexOf = (...features) => new BoundaryIndex(readBoundaries(collection(...features)));

/** Numbers from 0 to 1, the same in each run. */
export function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Runs `use(url)` with an HTTP handler on loopback. */
export async function serving(handler, use, tls?) {
  const server = (tls ? createSecureServer(tls, handler) : createServer(handler)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    return await use(`${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}/lost`);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

/** A self-signed certificate for 127.0.0.1. Needs `openssl`. */
export function selfSigned(name) {
  const folder = scratch();
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const flags = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  spawnSync('openssl', [...flags.split(' '), '-out', certFile, '-keyout', keyFile]);
  return { certFile, keyFile, cert: readFileSync(certFile), key: readFileSync(keyFile) };
}

/** A server's TLS options that demand the client's certificate, and the client's that satisfy them. */
export function mutualTls() {
  const [server, client] = [selfSigned('server'), selfSigned('client')];
  return {
    server: { cert: server.cert, key: server.key, ca: client.cert, requestCert: true, rejectUnauthorized: true },
    client: { cert: client.cert, key: client.key, ca: server.cert },
    flags: ['--cert', client.certFile, '--key', client.keyFile, '--trust', server.certFile],
  };
}
