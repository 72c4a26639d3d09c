import type { Geopriv, Presence } from './model.js';

/**
 * The one location to use, by RFC 5491 §3 rule 8: the first device's, else the first tuple's, else the first person's.
 * A `geopriv` with neither shape nor address is passed over. Expiry is not considered.
 *
 * @example
 * const shape = selectLocation(readPresence(body))?.shapes[0];
 */
export function selectLocation({ locations }: Pick<Presence, 'locations'>): Geopriv | undefined {
  const first = (kind: string): Geopriv | undefined =>
    locations.find(({ holder, shapes, civic }) => holder.kind === kind && shapes.length + civic.length > 0);
  return first('device') ?? first('tuple') ?? first('person');
}
