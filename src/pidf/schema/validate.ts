// Checks fragments against the published XML schemas, so that what is passed on stays valid. Start at `findFault`.
// grammar.ts has the schemas' rules, datatypes.ts their value types, and extensions.ts mends or drops what fails.
import { isLanguageTag } from '../../location/civic/address.js';
import { GEO_SHAPE, GML } from '../../location/namespaces.js';
import { readDateTime } from '../../xml/date-time.js';
import { attribute, rawTextOf, XML_NAMESPACE, type XmlAttribute, type XmlElement } from '../../xml/tree.js';
import { PIDF, RPID, SCHEMA_INSTANCE } from '../namespaces.js';
import { brief } from '../warnings.js';
import { isAnyUri } from './datatypes.js';
import { type Production, productionOf } from './grammar.js';

/** Why a validator would refuse the fragment, or undefined. Its ids and global attributes are judged apart. */
export function findFault(node: XmlElement, parent?: XmlElement): string | undefined {
  const production = productionOf(node, parent);
  const fault = production && (attributeFault(node, production) ?? contentFault(node, production));
  if (fault) return `<${brief(node.name)}> ${fault}`;
  for (const child of node.children) {
    const inner = typeof child === 'string' ? undefined : findFault(child, production && node);
    if (inner) return inner;
  }
  return undefined;
}

function contentFault(node: XmlElement, { content, text }: Production): string | undefined {
  let names = '';
  for (const child of node.children) {
    if (typeof child === 'string') {
      if (content && /[^ \t\r\n]/.test(child)) return 'may not hold text';
    } else if (child.namespace === node.namespace) names += `${child.name} `;
    else if (child.namespace === GML && node.namespace === GEO_SHAPE) names += `gml:${child.name} `;
    else names += child.namespace ? '* ' : '? ';
  }
  const isValid = content ? content.test(names) : !names && text!(rawTextOf(node));
  return isValid ? undefined : 'does not hold what its schema asks for';
}

function attributeFault(node: XmlElement, { attributes, requires }: Production): string | undefined {
  for (const { namespace, name, value } of node.attributes) {
    if (namespace === SCHEMA_INSTANCE) continue;
    let token = namespace ? '*' : name;
    if (namespace === XML_NAMESPACE && name === 'lang') token = 'xml:lang';
    else if (namespace === GML && name === 'id') token = 'gml:id';
    if (!attributes?.test(token)) return `takes no attribute "${brief(name)}"`;
    if (!namespace && !isValidValue(name, value)) return `has an invalid ${name}`;
  }
  return requires && attribute(node, requires) === undefined ? `lacks its ${requires}` : undefined;
}

function isValidValue(name: string, value: string): boolean {
  if (name === 'uom' || name === 'srsName') return isAnyUri(value);
  if (/^(from|until|last-input)$/.test(name)) return value === value.trim() && readDateTime(value)?.isValid === true;
  if (/^(idle-threshold|srsDimension|count)$/.test(name)) return /^0*[1-9]\d{0,17}$/.test(value);
  return name !== 'pdf' || /^(unknown|normal|rectangular)$/.test(value);
}

export const isId = ({ namespace, name }: XmlAttribute, owner: XmlElement): boolean =>
  name === 'id' && (namespace === '' ? owner.namespace === RPID : namespace === GML || namespace === XML_NAMESPACE);

/** Judges the attributes that schemas declare for use on any element. */
export function isValidGlobalAttribute({ namespace, name, value }: XmlAttribute): boolean {
  // xsi:type names its type by a prefix, which the tree no longer has.
  if (namespace === SCHEMA_INSTANCE) return name !== 'type' && name !== 'nil';
  if (namespace === PIDF) return name !== 'mustUnderstand' || /^(true|false|1|0)$/.test(value.trim());
  if (namespace !== XML_NAMESPACE) return true;
  if (name === 'lang') return value === '' || isLanguageTag(value.trim());
  if (name === 'space') return value === 'default' || value === 'preserve';
  return name !== 'base' || isAnyUri(value);
}
