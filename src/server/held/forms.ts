import { HeldError, type LocationRequest, type LocationType } from '../../pidf/held/model.js';
import type { Presence } from '../../pidf/model.js';
import { applyFilter } from '../../privacy/filters/apply.js';

export interface Forms {
  readonly presence: Presence | undefined;
  readonly byReference: boolean;
}

/** Which forms of a location answer a request (RFC 5985 §6.2). Unless it is exact, any form is better than none. */
export function chooseForms({ types, exact }: LocationRequest, presence: Presence, mayRefer: boolean): Forms {
  if (!types) return { presence, byReference: mayRefer };
  const has = (type: LocationType): boolean =>
    type === 'locationURI'
      ? mayRefer
      : presence.locations.some(({ shapes, civic }) => (type === 'civic' ? civic : shapes).length > 0);
  const missing = new Set(types.filter((type) => !has(type)));
  if (exact && missing.size > 0) {
    throw new HeldError('cannotProvideLiType', `This location cannot be given as ${[...missing].join(' or ')}.`);
  }
  const byReference = mayRefer && types.includes('locationURI');
  const [form, ...others] = new Set(types.filter((type) => type !== 'locationURI'));
  if (!form) return { presence: byReference ? undefined : presence, byReference };
  if (others.length > 0) return { presence, byReference };
  return { presence: applyFilter({ triggers: [], locationType: { form, exact: false } }, presence), byReference };
}
