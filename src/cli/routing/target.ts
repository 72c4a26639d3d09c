import { GeopresenceError } from '../../base/errors.js';
import type { Problem } from '../../gis/problem.js';
import { gisRouter } from '../../routing/boundary-router.js';
import type { Router } from '../../routing/case.js';
import type { GisData } from '../../routing/files/gis-data.js';
import type { TlsOptions } from '../../routing/lost-client/tls-fetch.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { credentialsFrom } from '../presence/connection-flags.js';
import { fileName } from './files.js';
import { type GisFlags, hasGis } from './gis-flags.js';
import { checkFieldsExist, describeGis, loadGis, tellProblems } from './gis.js';

export interface TargetFlags extends GisFlags {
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
  readonly gis?: GisData;
  readonly problems?: readonly Problem[];
}

const MAX_PEM_BYTES = 4 * 1024 * 1024;

export function checkTargetFlags(flags: TargetFlags): void {
  const { lost, sip, live, cert, key, trust } = flags;
  if ([hasGis(flags), lost !== undefined, sip !== undefined].filter(Boolean).length !== 1) {
    throw usageError('Give exactly one of --gis or --boundaries FILE, --lost URL and --sip URL.');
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
    // Node would take any other file as an empty list of roots, and refuses lines that end in CR alone.
    if (pem.includes('-----BEGIN ')) return Buffer.from(pem.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1');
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

async function localTarget(flags: GisFlags): Promise<RouteTarget> {
  const { data, problems, addressProblems } = await loadGis(flags);
  checkFieldsExist(flags, data.fields);
  tellProblems('warning', addressProblems);
  return { router: gisRouter(data, flags), description: describeGis(data), gis: data, problems };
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
  if (hasGis(flags)) return localTarget(flags);
  try {
    const router = await remoteRouter(flags);
    // A query string may hold a key, and the description goes into logs and reports.
    return { router, description: (flags.lost ?? flags.sip ?? '').replace(/\?.*/s, '') };
  } catch (error) {
    const isBadUrl = error instanceof GeopresenceError && /^invalid-(?:lost|sip)-url$/.test(error.code);
    throw isBadUrl ? usageError(error.message) : error;
  }
}
