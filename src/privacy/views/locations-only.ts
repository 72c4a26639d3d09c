import type { Geopriv, Holder, Presence } from '../../pidf/model.js';

/**
 * A view cut down to its locations, as HELD gives them (RFC 5985 §6.6): no status, note, contact or device ID, and
 * holders' ids that say nothing. With `forwardableOnly`, a location that forbids retransmission goes too.
 */
export function locationsOnly(view: Presence, entity: string, forwardableOnly = false): Presence {
  const holders = new Map<string, Holder>();
  const locations = view.locations
    .filter(({ rules }) => rules.retransmissionAllowed || !forwardableOnly)
    .map((location): Geopriv => {
      const { kind, id } = location.holder;
      const holder = holders.get(id) ?? { kind, id: `location${holders.size + 1}` };
      holders.set(id, holder);
      return { ...location, holder };
    });
  return { entity, holders: [...holders.values()], locations };
}
