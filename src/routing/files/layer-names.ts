import { hasCode, type Warning } from '../../base/errors.js';
import type { FoundLayer, Layer } from '../../gis/layer.js';
import { shown } from '../../gis/problem.js';
import { type ColumnName, Columns, type Role } from './columns.js';

/** A database may put its owner's name first, as in `dbo.PsapPolygon`. */
const nenaName = (pattern: string): RegExp => new RegExp(`^(?:.*\\.|(?:dbo|sde|main|ng_?911)_)?(?:${pattern})$`, 'i');

const LAYER_NAMES: Record<Role, RegExp> = {
  boundaries: nenaName(
    '(?:psap|police|law|fire|ems|(?:emergency_?)?service_?boundary)_?(?:polygons?|boundary|boundaries)?|boundaries',
  ),
  addresses: nenaName('(?:site_?structure_?)?address_?points?|ssap|addresses'),
  roads: nenaName('(?:road_?)?cent(?:er|re)_?lines?|rcl|roads'),
};

export const PROVISIONING = nenaName('provisioning_?(?:polygon|boundary)');

/** The columns by which a layer of any other name is told. */
const MARKS: Record<Role, readonly string[]> = {
  boundaries: ['uri'],
  addresses: ['RD', 'HNO'],
  roads: ['from_L', 'RD'],
};
/** NENA's one other layer with an address's columns. */
const ADDRESS_POLYGONS = /address_?polygon$/i;

/**
 * Picks the layers of a data set for each role: those with NENA's names, or else the only one with the columns. Any other
 * may be last year's copy or a proposal, so it is named in a warning and not read.
 */
export function layerChooser(
  found: readonly FoundLayer[],
  names: readonly ColumnName[],
  warnings: Warning[],
): (role: Role) => Layer[] {
  const hasName = ({ name }: FoundLayer): boolean => Object.values(LAYER_NAMES).some((pattern) => pattern.test(name));
  const unnamed = found
    .filter((each) => !hasName(each) && !ADDRESS_POLYGONS.test(each.name))
    .flatMap((each) => {
      try {
        const layer = each.open();
        // A table among other files may well be the cases.
        return layer.isTable && found.length > 1 ? [] : [layer];
      } catch (error) {
        if (found.length > 1 && hasCode(error, 'no-header', 'unsupported-file', 'malformed-json')) return [];
        throw error;
      }
    });
  return (role) => {
    const named = found.filter(({ name }) => LAYER_NAMES[role].test(name)).map((each) => each.open());
    const marked = unnamed.filter(({ fields }) => {
      const columns = new Columns(role, fields, names);
      return MARKS[role].every((column) => columns.has(column));
    });
    if (named.length === 0 && marked.length === 1) return marked;
    for (const { name } of marked) {
      const message = `The layer ${shown(name)} was not read. If it is wanted, add --${role} FILE:LAYER.`;
      warnings.push({ code: 'layer-ignored', message });
    }
    return named;
  };
}
