import type { Warning } from '../base/errors.js';
import { isName, XMLNS_NAMESPACE } from './syntax.js';
import { XML_NAMESPACE, type XmlAttribute, type XmlNode } from './tree.js';

export interface RawAttribute {
  readonly name: string;
  readonly value: string;
}

/** An element whose children are yet to come. */
export interface StartTag {
  readonly namespace: string;
  readonly name: string;
  readonly attributes: XmlAttribute[];
  readonly children: XmlNode[];
}

export interface NamespaceOptions {
  /** Receives each deviation that was forgiven. */
  readonly warnings?: Warning[];
  /** Keeps each `xmlns` as an attribute in `XMLNS_NAMESPACE`, for text that holds prefixed names. */
  readonly keepDeclarations?: boolean;
}

// Each element repeats its namespace, so a long one would multiply the size of a document.
const MAX_NAMESPACE_LENGTH = 512;

const isDeclaration = (name: string): boolean => name === 'xmlns' || name.startsWith('xmlns:');

/** The prefixes in force as a document is read (Namespaces in XML 1.0). */
export class NamespaceScope {
  private readonly bindings = new Map<string, string | undefined>();
  private readonly shadowed: { depth: number; prefix: string; namespace: string | undefined }[] = [];
  private depth = 0;

  constructor(
    private readonly fail: (cause: string) => never,
    private readonly options: NamespaceOptions,
  ) {}

  enter(qualifiedName: string, raw: readonly RawAttribute[]): StartTag {
    this.depth++;
    for (const { name, value } of raw) if (isDeclaration(name)) this.declare(name, value);
    const attributes: XmlAttribute[] = [];
    for (const { name, value } of raw) {
      if (!isDeclaration(name)) {
        attributes.push({
          namespace: name.includes(':') ? this.namespaceOf(name) : '',
          name: this.localName(name),
          value,
        });
      } else if (this.options.keepDeclarations) {
        attributes.push({ namespace: XMLNS_NAMESPACE, name: this.localName(name), value: value.trim() });
      }
    }
    if (hasRepeat(raw, (each) => each.name) || hasRepeat(attributes, (each) => `${each.name} ${each.namespace}`)) {
      this.fail(`<${qualifiedName}> has the same attribute twice`);
    }
    const name = this.localName(qualifiedName);
    return { namespace: this.namespaceOf(qualifiedName), name, attributes, children: [] };
  }

  leave(): void {
    while (this.shadowed.at(-1)?.depth === this.depth) {
      const { prefix, namespace } = this.shadowed.pop()!;
      this.bindings.set(prefix, namespace);
    }
    this.depth--;
  }

  private declare(name: string, value: string): void {
    const prefix = name === 'xmlns' ? '' : this.localName(name);
    if (name.length > 5 && name.length !== prefix.length + 6) this.fail(`"${name}" is not a valid name`);
    const namespace = /\s/.test(value) ? value.replace(/\s+/g, '') : value;
    if (namespace !== value) {
      this.options.warnings?.push({
        code: 'namespace-space',
        message: `The namespace of ${name} holds white space, which was removed.`,
        reference: 'Namespaces in XML §2.2',
      });
    }
    if (namespace.length > MAX_NAMESPACE_LENGTH)
      this.fail(`a namespace is over ${MAX_NAMESPACE_LENGTH} characters long`);
    const isReserved = prefix === 'xmlns' || namespace === XMLNS_NAMESPACE;
    if (isReserved || (prefix === 'xml') !== (namespace === XML_NAMESPACE) || (prefix && !namespace)) {
      this.fail(`${name} may not be bound to "${namespace}"`);
    }
    this.shadowed.push({ depth: this.depth, prefix, namespace: this.bindings.get(prefix) });
    this.bindings.set(prefix, namespace);
  }

  private localName(qualifiedName: string): string {
    const name = qualifiedName.slice(qualifiedName.indexOf(':') + 1);
    return isName(name) ? name : this.fail(`"${qualifiedName}" is not a valid name`);
  }

  private namespaceOf(qualifiedName: string): string {
    const colon = qualifiedName.indexOf(':');
    if (colon < 0) return this.bindings.get('') ?? '';
    const prefix = qualifiedName.slice(0, colon);
    if (prefix === 'xml') return XML_NAMESPACE;
    return (
      (prefix && this.bindings.get(prefix)) || this.fail(`no xmlns:${prefix} declares the prefix of "${qualifiedName}"`)
    );
  }
}

const hasRepeat = <T>(items: readonly T[], keyOf: (item: T) => string): boolean =>
  items.length > 1 && new Set(items.map(keyOf)).size < items.length;
