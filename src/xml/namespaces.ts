import type { Warning } from '../base/errors.js';
import { namespaceName, type QualifiedName, qualifiedName } from './name-table.js';
import { XMLNS_NAMESPACE } from './syntax.js';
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

/** The prefixes in force as a document is read (Namespaces in XML 1.0). */
export class NamespaceScope {
  private readonly bindings = new Map<string, string | undefined>();
  private readonly shadowed: { depth: number; prefix: string; namespace: string | undefined }[] = [];
  private depth = 0;
  private entered = 0;
  private hasWarned = false;

  constructor(
    /** `element` counts from 0, in document order. */
    private readonly refuse: (cause: string, element: number) => never,
    private readonly options: NamespaceOptions,
  ) {}

  /** The names have passed `checkWellFormed`. */
  enter(tagName: string, raw: readonly RawAttribute[]): StartTag {
    this.depth++;
    this.entered++;
    const attributes = raw.length > 0 ? this.resolveAttributes(tagName, raw) : [];
    const name = qualifiedName(tagName)!;
    const namespace = name.prefix ? this.namespaceOf(name) : (this.bindings.get('') ?? '');
    return { namespace, name: name.local, attributes, children: [] };
  }

  leave(): void {
    const { shadowed } = this;
    while (shadowed.length > 0 && shadowed[shadowed.length - 1]!.depth === this.depth) {
      const { prefix, namespace } = shadowed.pop()!;
      this.bindings.set(prefix, namespace);
    }
    this.depth--;
  }

  private resolveAttributes(tagName: string, raw: readonly RawAttribute[]): XmlAttribute[] {
    const names = raw.map(({ name, value }) => {
      const split = qualifiedName(name)!;
      if (isDeclaration(split)) this.declare(name, split.prefix && split.local, value);
      return split;
    });
    const attributes = names.map((name, index): XmlAttribute => {
      const namespace = isDeclaration(name) ? XMLNS_NAMESPACE : name.prefix && this.namespaceOf(name);
      return { namespace, name: name.local, value: raw[index]!.value };
    });
    if (hasRepeat(attributes)) this.fail(`<${tagName}> has the same attribute twice`);
    return this.options.keepDeclarations ? attributes : attributes.filter((each) => each.namespace !== XMLNS_NAMESPACE);
  }

  private declare(name: string, prefix: string, value: string): void {
    if (value.length > MAX_NAMESPACE_LENGTH) this.fail(`${name} is over ${MAX_NAMESPACE_LENGTH} characters long`);
    const namespace = namespaceName(value);
    if (namespace.length < value.length && !this.hasWarned) {
      this.hasWarned = true;
      this.options.warnings?.push({
        code: 'namespace-space',
        message: `The namespace of ${name} holds white space, which was removed.`,
        reference: 'Namespaces in XML §2.2',
      });
    }
    const isReserved = prefix === 'xmlns' || namespace === XMLNS_NAMESPACE;
    if (isReserved || (prefix === 'xml') !== (namespace === XML_NAMESPACE) || (prefix && !namespace)) {
      this.fail(`${name} may not be bound to "${namespace}"`);
    }
    this.shadowed.push({ depth: this.depth, prefix, namespace: this.bindings.get(prefix) });
    this.bindings.set(prefix, namespace);
  }

  private fail(cause: string): never {
    return this.refuse(cause, this.entered - 1);
  }

  private namespaceOf({ prefix, local }: QualifiedName): string {
    if (prefix === 'xml') return XML_NAMESPACE;
    return this.bindings.get(prefix) ?? this.fail(`no xmlns:${prefix} declares the prefix of "${prefix}:${local}"`);
  }
}

const isDeclaration = ({ prefix, local }: QualifiedName): boolean => (prefix || local) === 'xmlns';

function hasRepeat(attributes: readonly XmlAttribute[]): boolean {
  // Comparing each pair is quickest for the usual few, and would not be linear for many.
  if (attributes.length > 16) {
    return new Set(attributes.map(({ name, namespace }) => `${name} ${namespace}`)).size < attributes.length;
  }
  for (let i = 1; i < attributes.length; i++) {
    const { name, namespace } = attributes[i]!;
    for (let k = 0; k < i; k++) if (attributes[k]!.name === name && attributes[k]!.namespace === namespace) return true;
  }
  return false;
}
