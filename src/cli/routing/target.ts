import { GeopresenceError } from '../../base/errors.js';
import { boundaryRouter } from '../../routing/boundary-router.js';
import type { Boundary } from '../../routing/boundary.js';
import type { Router } from '../../routing/case.js';
import type { Problem } from '../../routing/files/problem.js';
import { BoundaryIndex } from '../../routing/indexes/boundaries.js';
import type { TlsOptions } from '../../routing/lost-client/tls-fetch.js';
import { counted } from '../../routing/report/wording.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { credentialsFrom } from '../presence/connection-flags.js';
import { fileName, loadBoundaries } from './files.js';

export interface TargetFlags {
  readonly boundaries?: string[];
  readonly lost?: string;
  readonly sip?: string;
  readonly live?: boolean;
  readonly as?: string;
  readonly passwordFile?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly trust?: string[];
  readonly timeout: string;
}

/** What the cases are run against. */
export interface RouteTarget {
  readonly router: Router;
  readonly description: string;
  readonly boundaries?: readonly Boundary[];
  readonly problems?: readonly Problem[];
}

const MAX_PEM_BYTES = 4 * 1024 * 1024;

export function checkTargetFlags({ boundaries, lost, sip, live, cert, key, trust }: TargetFlags): void {
  if ([boundaries, lost, sip].filter((flag) => flag !== undefined).length !== 1) {
    throw usageError('Give exactly one of --boundaries FILE, --lost URL and --sip URL.');
  }
  if (live && sip === undefined) throw usageError('--live goes with --sip. Nothing else places a call.');
  if ((cert === undefined) !== (key === undefined)) throw usageError('--cert and --key go together.');
  if ((cert ?? trust) && !/^(?:https|wss|tls|sips):|;transport=(?:tls|wss)/i.test(lost ?? sip ?? '')) {
    throw usageError('--cert and --trust need a URL that uses TLS: https, wss or tls.');
  }
}

async function tlsFrom({ cert, key, trust }: TargetFlags): Promise<TlsOptions> {
  const read = async (path: string): Promise<Buffer> => {
    const pem = Buffer.from(await readInput(path, MAX_PEM_BYTES));
    // Node would take any other file as an empty list of roots.
    if (pem.includes('-----BEGIN ')) return pem;
    throw new GeopresenceError(
      'invalid-tls-identity',
      `${fileName(path)} is not in PEM form. Convert it with openssl.`,
    );
  };
  return {
    cert: cert && (await read(cert)),
    key: key && (await read(key)),
    ca: trust && (await Promise.all(trust.map(read))),
  };
}

async function localTarget(paths: readonly string[]): Promise<RouteTarget> {
  const problems: Problem[] = [];
  const boundaries = await loadBoundaries(paths, problems);
  const description = counted(boundaries.length, 'boundary', 'boundaries');
  return { router: boundaryRouter(new BoundaryIndex(boundaries)), description, boundaries, problems };
}

async function remoteRouter(flags: TargetFlags): Promise<Router> {
  const { LostClient } = await import('../../emergency/lost/client.js');
  const { lostRouter, resolveLostServer, sipRouter, tlsFetch } = await import('../../routing/index.js');
  const { lost, sip = '', live, timeout } = flags;
  const tls = await tlsFrom(flags);
  if (lost !== undefined)
    return lostRouter(new LostClient(lost, { timeout, fetch: tlsFetch(tls), resolve: resolveLostServer }));
  const caller = flags.as ? await credentialsFrom(flags) : undefined;
  return sipRouter(sip, { live, timeout, tls, ...caller });
}

export async function targetFrom(flags: TargetFlags): Promise<RouteTarget> {
  if (flags.boundaries) return localTarget(flags.boundaries);
  try {
    const router = await remoteRouter(flags);
    // A query string may hold a key, and the description goes into logs and reports.
    return { router, description: (flags.lost ?? flags.sip ?? '').replace(/\?.*/s, '') };
  } catch (error) {
    const isBadUrl = error instanceof GeopresenceError && /^invalid-(?:lost|sip)-url$/.test(error.code);
    throw isBadUrl ? usageError(error.message) : error;
  }
}
