import { GeopresenceError } from '../../base/errors.js';
import { isServerName } from '../../emergency/lost/model.js';
import { lostHandler, type LostHandler } from '../../routing/lost-server/handler.js';
import { usageError } from '../flags.js';
import type { GisFlags } from '../routing/gis-flags.js';
import { checkFieldsExist, loadGis, tellProblems } from '../routing/gis.js';

export interface LostFlags extends GisFlags {
  readonly lostParent?: string;
  readonly lostName?: string;
}

/**
 * The LoST server that `serve` mounts. A bad boundary stops it, since its calls would be routed elsewhere. A bad address
 * or road is reported and left out, which only makes that address unknown.
 */
export async function lostRoute(flags: LostFlags): Promise<LostHandler> {
  if (flags.lostName !== undefined && !isServerName(flags.lostName)) {
    throw usageError('--lost-name must be a domain name with a dot in it, such as lost.example.com.');
  }
  const { data, problems, addressProblems } = await loadGis(flags);
  checkFieldsExist(flags, data.fields);
  tellProblems('error', problems);
  if (problems.length > 0) throw new GeopresenceError('invalid-boundaries', 'Mend or remove the features above.');
  tellProblems('warning', addressProblems);
  return lostHandler(data.boundaries, {
    addressIndex: data.addresses,
    asOf: flags.asOf,
    parent: flags.lostParent,
    source: flags.lostName,
  });
}
