import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { GeopresenceError } from '../../base/errors.js';
import type { HttpHandler } from '../../server/options.js';
import { Refusal } from '../../server/refusal.js';
import { packageFile } from '../package-files.js';

/** The page reads these as /console/settings.json. */
export interface ConsoleOptions {
  /** Such as `https://tiles.example.com/{z}/{x}/{y}.png`, in place of the bundled base map. */
  readonly tileUrl?: string;
  readonly tileAttribution?: string;
  /** Whether, with no `tileUrl`, a viewer may switch on OpenStreetMap's tiles. The default is true. */
  readonly openStreetMap?: boolean;
  /** Completes a bare user name. */
  readonly domain?: string;
  readonly needsPassword: boolean;
  /** Fills in the sign-in form, and the first people to watch. */
  readonly suggested?: { readonly identity: string; readonly watch: readonly string[] };
  /** Root CAs in PEM, which the page trusts from the start. */
  readonly trust?: string;
}

interface Asset {
  readonly type: string;
  readonly etag: string;
  readonly plain: Buffer;
  readonly gzipped: Buffer;
}

/** Where the page's "Show streets" leads. */
const OPENSTREETMAP_TILES = 'https://tile.openstreetmap.org/{z}/{x}/{y}.png';
const PREFIX = '/console/';
const TYPES = new Map([
  ['html', 'text/html; charset=utf-8'],
  ['js', 'text/javascript; charset=utf-8'],
  ['css', 'text/css; charset=utf-8'],
  ['txt', 'text/plain; charset=utf-8'],
  ['json', 'application/json'],
  ['svg', 'image/svg+xml'],
]);

/** The console's page at `/` and its files under `/console/`. Nothing is read until it is first asked for. */
export function consoleRoutes(options: ConsoleOptions): Record<string, HttpHandler> {
  const headers = {
    'Content-Security-Policy': policy(options),
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Permissions-Policy': 'geolocation=(self)',
    'Referrer-Policy': 'strict-origin',
    'Cache-Control': 'no-cache',
  };
  const assets = new Map<string, Asset>();

  const serve = async (name: string, request: IncomingMessage, response: ServerResponse): Promise<void> => {
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      throw new Refusal(405, 'method-not-allowed', 'Use GET.', { Allow: 'GET, HEAD' });
    }
    const asset = assets.get(name) ?? (await load(name, options));
    assets.set(name, asset);
    response.appendHeader('Vary', 'Accept-Encoding');
    const { 'if-none-match': known, 'accept-encoding': encodings = '' } = request.headers;
    if (known === asset.etag) return void response.writeHead(304, { ...headers, ETag: asset.etag }).end();
    const compress = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/.test(encodings);
    const body = compress ? asset.gzipped : asset.plain;
    response.writeHead(200, {
      ...headers,
      ETag: asset.etag,
      'Content-Type': asset.type,
      'Content-Length': body.length,
      ...(compress && { 'Content-Encoding': 'gzip' }),
    });
    response.end(body);
  };
  return {
    '/': (request, response) => serve('index.html', request, response),
    [`${PREFIX}*`]: (request, response) => serve(request.url!.split('?')[0]!.slice(PREFIX.length), request, response),
  };
}

async function load(name: string, options: ConsoleOptions): Promise<Asset> {
  const type = TYPES.get(/^[\w-]{1,64}\.([a-z]+)$/.exec(name)?.[1] ?? '');
  const missing = new Refusal(404, 'not-found', 'The console has no such file. In a checkout, run "npm run build".');
  if (!type) throw missing;
  const plain =
    name === 'settings.json'
      ? Buffer.from(JSON.stringify(options))
      : await readFile(packageFile(`dist/console/${name}`)).catch((error: NodeJS.ErrnoException) => {
          throw error.code === 'ENOENT' ? missing : error;
        });
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url').slice(0, 22)}"`;
  return { type, etag, plain, gzipped: await promisify(gzip)(plain) };
}

/** The page may reach its own server and, for images alone, one tile server. */
function policy({ tileUrl, openStreetMap = true }: ConsoleOptions): string {
  const tiles = tileUrl ?? (openStreetMap ? OPENSTREETMAP_TILES : undefined);
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    // Leaflet cancels a tile by pointing it at a data: URL.
    `img-src 'self'${tiles ? ` data: ${tileOrigin(tiles)}` : ''}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

function tileOrigin(tileUrl: string): string {
  const [, scheme, anySubdomain, host] = /^(https?:\/\/)(\{s\}\.)?([a-z\d.-]+(?::\d+)?)\//i.exec(tileUrl) ?? [];
  const names = [...tileUrl.matchAll(/\{(.*?)\}/g)].map(([, name]) => name!.replace('-y', 'y'));
  if (
    !host ||
    !['x', 'y', 'z'].every((name) => names.includes(name)) ||
    names.some((name) => !/^[xyzsr]$/.test(name))
  ) {
    throw new GeopresenceError(
      'invalid-config',
      'console.tileUrl must be like https://tiles.example.com/{z}/{x}/{y}.png. It may also have {s} and {r}.',
    );
  }
  return `${scheme}${anySubdomain ? '*.' : ''}${host}`;
}
