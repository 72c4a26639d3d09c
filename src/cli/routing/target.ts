import { GeopresenceError } from '../../base/errors.js';
import type { Problem } from '../../gis/problem.js';
import { gisRouter } from '../../routing/boundary-router.js';
import type { Router } from '../../routing/case.js';
import type { GisData } from '../../routing/files/gis-data.js';
import type { TlsOptions } from '../../routing/lost-client/tls-fetch.js';
import { usageError } from '../flags.js';
import { credentialsFrom } from '../presence/connection-flags.js';
import { type GisFlags, hasGis } from './gis-flags.js';
import { checkFieldsExist, describeGis, loadGis, tellProblems } from './gis.js';
import { readPem, usesTls } from './pem.js';

export interface TargetFlags extends GisFlags {
  readonly lost?: string;
  readonly sip?: string;
  readonly live?: boolean;
  readonly dial?: string;
  readonly header?: string[];
  readonly listen?: string;
  readonly origin?: string[];
  readonly byReference?: string | true;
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

export function checkTargetFlags(flags: TargetFlags): void {
  const { lost, sip, live, dial, header, listen, origin, byReference, cert, key, trust } = flags;
  if ([hasGis(flags), lost !== undefined, sip !== undefined].filter(Boolean).length !== 1) {
    throw usageError('Give exactly one of --gis or --boundaries FILE, --lost URL and --sip URL.');
  }
  const callFlag = Object.entries({ live, dial, header, listen, 'by-reference': byReference }).find(
    ([, given]) => given !== undefined,
  );
  if (callFlag && sip === undefined) throw usageError(`--${callFlag[0]} goes with --sip. Nothing else places a call.`);
  if (origin && listen === undefined) throw usageError('--origin goes with --listen.');
  if (usesTls(listen) && cert === undefined) throw usageError('--listen by tls or wss needs --cert and --key.');
  if ((cert === undefined) !== (key === undefined)) throw usageError('--cert and --key go together.');
  if ((cert ?? trust) && ![lost, sip, listen].some(usesTls)) {
    throw usageError('--cert and --trust need a URL that uses TLS: https, wss or tls.');
  }
}

async function tlsFrom({ cert, key, trust }: TargetFlags): Promise<TlsOptions> {
  return {
    cert: cert && (await readPem(cert)),
    key: key && (await readPem(key)),
    ca: trust && (await Promise.all(trust.map(readPem))),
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
  const { lost, sip = '', live, dial, header: headers, listen, origin: origins, timeout } = flags;
  const tls = await tlsFrom(flags);
  if (lost !== undefined)
    return lostRouter(new LostClient(lost, { timeout, fetch: tlsFetch(tls), resolve: resolveLostServer }));
  const caller = flags.as ? await credentialsFrom(flags) : undefined;
  const byReference = flags.byReference === true ? 'http://127.0.0.1:0' : flags.byReference;
  return sipRouter(sip, { live, dial, headers, listen, origins, byReference, timeout, tls, ...caller });
}

export async function targetFrom(flags: TargetFlags): Promise<RouteTarget> {
  if (hasGis(flags)) return localTarget(flags);
  try {
    const router = await remoteRouter(flags);
    // A query string may hold a key, and the description goes into logs and reports.
    return { router, description: (flags.lost ?? flags.sip ?? '').replace(/\?.*/s, '') };
  } catch (error) {
    const isBadFlag =
      error instanceof GeopresenceError &&
      /^(?:invalid-(?:lost-url|sip-url|header|uri)|live-required)$/.test(error.code);
    throw isBadFlag ? usageError(error.message) : error;
  }
}
