import { GeopresenceError } from '../base/errors.js';
import { FORBIDDEN_CHARACTER, isName, XMLNS_NAMESPACE } from './syntax.js';
import { XML_NAMESPACE, type XmlElement, type XmlNode } from './tree.js';

export interface WriteXmlOptions {
  /** The prefix for each namespace. The root's namespace is the default one unless it is listed. */
  readonly prefixes?: Readonly<Record<string, string>>;
  /** Namespaces to declare even if no name uses them, for text that holds prefixed names. */
  readonly declare?: readonly string[];
}

const ESCAPES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const PLAIN = /^[ !#-%'-;=?-\uD7FF]*$/;
const SPECIAL = /[&<>"\0-\x1F\uD800-\uDFFF\uFFFE\uFFFF]/gu;

/** Deeper elements are not indented, or a deep document would be written at many times the size it was read. */
const MAX_INDENT = 24;

const escapeCharacter = (character: string): string =>
  ESCAPES[character] ?? (FORBIDDEN_CHARACTER.test(character) ? '\uFFFD' : `&#${character.charCodeAt(0)};`);

/** A character that XML cannot hold becomes U+FFFD. */
const escapeText = (text: string): string =>
  PLAIN.test(text) ? text : text.replace(SPECIAL, (each) => ('"\t\n'.includes(each) ? each : escapeCharacter(each)));

/** For a value between double quotes. */
export const escapeAttribute = (value: string): string =>
  PLAIN.test(value) ? value : value.replace(SPECIAL, escapeCharacter);

/** A whole indented document, to be sent as UTF-8. The namespaces in use are declared on the root. */
export const writeXml = (root: XmlElement, { prefixes = {}, declare = [] }: WriteXmlOptions = {}): string =>
  new Writer(root, prefixes).document(declare);

class Writer {
  /** Each declared namespace's prefix, with its colon. */
  private readonly declared = new Map<string, string>();
  private readonly defaultNamespace: string;
  private declarations = '';

  constructor(
    private readonly root: XmlElement,
    private readonly prefixes: Readonly<Record<string, string>>,
  ) {
    this.defaultNamespace = Object.hasOwn(prefixes, root.namespace) ? '' : root.namespace;
  }

  document(declare: readonly string[]): string {
    for (const namespace of declare) this.prefix(namespace);
    return `<?xml version="1.0" encoding="UTF-8"?>\n${this.element(this.root, '', '\n')}\n`;
  }

  private prefix(namespace: string): string {
    const { declared, prefixes } = this;
    const known = namespace === XML_NAMESPACE ? 'xml:' : declared.get(namespace);
    if (known) return known;
    const isFree = Object.hasOwn(prefixes, namespace) && ![...declared.values()].includes(`${prefixes[namespace]}:`);
    const name = (isFree && prefixes[namespace]) || `ns${declared.size + 1}`;
    const prefix = `${name}:`;
    declared.set(namespace, prefix);
    this.declarations += ` xmlns:${name}="${escapeAttribute(namespace)}"`;
    return prefix;
  }

  /** `newline` is empty within mixed content, where white space would change the text. */
  private element(node: XmlElement, inherited: string, newline: string): string {
    const { namespace, children } = node;
    assertName(namespace, node.name);
    const isBare = namespace === this.defaultNamespace || namespace === '';
    const name = isBare ? node.name : this.prefix(namespace) + node.name;
    let start = `<${name}`;
    if (isBare && namespace !== inherited) start += ` xmlns="${escapeAttribute(namespace)}"`;
    let attributes = '';
    for (const each of node.attributes) {
      assertName(each.namespace, each.name);
      attributes += ` ${each.namespace && this.prefix(each.namespace)}${each.name}="${escapeAttribute(each.value)}"`;
    }
    const inner = newline && newline.length < MAX_INDENT && !children.some(isText) ? deeper(newline) : '';
    let content = '';
    for (const child of children) {
      content += isText(child) ? escapeText(child) : inner + this.element(child, isBare ? namespace : inherited, inner);
    }
    if (node === this.root) start += this.declarations;
    return content ? `${start}${attributes}>${content}${inner && newline}</${name}>` : `${start}${attributes}/>`;
  }
}

const isText = (node: XmlNode): node is string => typeof node === 'string';

// Made once for each depth, since a string joined from many is slow to put together.
const newlines: string[] = [];
const deeper = (newline: string): string => (newlines[newline.length] ??= [newline, '  '].join(''));

function assertName(namespace: string, name: string): void {
  if (isName(name) && namespace !== XMLNS_NAMESPACE && (namespace || name !== 'xmlns')) return;
  const message = `"${name}" cannot name an XML element or attribute. Use letters, digits, "-", "_" and ".".`;
  throw new GeopresenceError('invalid-xml-name', message);
}
