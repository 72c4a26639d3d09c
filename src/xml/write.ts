import { GeopresenceError } from '../base/errors.js';
import { FORBIDDEN_CHARACTER, isName, XMLNS_NAMESPACE } from './syntax.js';
import { XML_NAMESPACE, type XmlElement } from './tree.js';

export interface WriteXmlOptions {
  /** The prefix for each namespace. The root's namespace is the default one unless it is listed. */
  readonly prefixes?: Readonly<Record<string, string>>;
  /** Namespaces to declare even if no name uses them, for text that holds prefixed names. */
  readonly declare?: readonly string[];
}

const ESCAPES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const SPECIAL = /[&<>"\0-\x1F\uD800-\uDFFF\uFFFE\uFFFF]/gu;

const escapeCharacter = (character: string): string =>
  ESCAPES[character] ?? (FORBIDDEN_CHARACTER.test(character) ? '\uFFFD' : `&#${character.charCodeAt(0)};`);

/** A character that XML cannot hold becomes U+FFFD. */
export const escapeText = (text: string): string =>
  text.replace(SPECIAL, (character) => ('"\t\n'.includes(character) ? character : escapeCharacter(character)));

/** For a value between double quotes. */
export const escapeAttribute = (value: string): string => value.replace(SPECIAL, escapeCharacter);

/** A whole indented document, to be sent as UTF-8. The namespaces in use are declared on the root. */
export function writeXml(root: XmlElement, { prefixes = {}, declare = [] }: WriteXmlOptions = {}): string {
  const preferred = (namespace: string): string | undefined =>
    Object.hasOwn(prefixes, namespace) ? prefixes[namespace] : undefined;
  const defaultNamespace = preferred(root.namespace) ? '' : root.namespace;
  const declared = new Map<string, string>();
  let declarations = '';

  function prefixed(namespace: string, name: string): string {
    let prefix = namespace === XML_NAMESPACE ? 'xml' : declared.get(namespace);
    if (!prefix) {
      prefix = preferred(namespace);
      if (!prefix || declarations.includes(` xmlns:${prefix}=`)) prefix = `ns${declared.size + 1}`;
      declared.set(namespace, prefix);
      declarations += ` xmlns:${prefix}="${escapeAttribute(namespace)}"`;
    }
    return `${prefix}:${name}`;
  }

  // `newline` is empty within mixed content, where white space would change the text.
  function write(node: XmlElement, inherited: string, newline: string): string {
    const { namespace, children } = node;
    assertName(namespace, node.name);
    const isBare = namespace === defaultNamespace || namespace === '';
    const name = isBare ? node.name : prefixed(namespace, node.name);
    const xmlns = isBare && namespace !== inherited ? ` xmlns="${escapeAttribute(namespace)}"` : '';
    let attributes = '';
    for (const each of node.attributes) {
      assertName(each.namespace, each.name);
      attributes += ` ${each.namespace ? prefixed(each.namespace, each.name) : each.name}="${escapeAttribute(each.value)}"`;
    }
    const inner = newline && children.every((child) => typeof child !== 'string') ? `${newline}  ` : '';
    let content = '';
    for (const child of children) {
      content +=
        typeof child === 'string' ? escapeText(child) : inner + write(child, isBare ? namespace : inherited, inner);
    }
    const start = `<${name}${xmlns}${node === root ? declarations : ''}${attributes}`;
    return content ? `${start}>${content}${inner && newline}</${name}>` : `${start}/>`;
  }

  for (const namespace of declare) prefixed(namespace, '');
  return `<?xml version="1.0" encoding="UTF-8"?>\n${write(root, '', '\n')}\n`;
}

function assertName(namespace: string, name: string): void {
  if (isName(name) && namespace !== XMLNS_NAMESPACE && (namespace || name !== 'xmlns')) return;
  const message = `"${name}" cannot name an XML element or attribute. Use letters, digits, "-", "_" and ".".`;
  throw new GeopresenceError('invalid-xml-name', message);
}
