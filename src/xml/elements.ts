// fast-xml-parser's reading of a well-formed document: its elements, attributes and text, in order.
import { XMLParser } from 'fast-xml-parser';
import type { NamespaceScope, RawAttribute } from './namespaces.js';
import { decodeReferences } from './references.js';
import type { XmlElement } from './tree.js';

/** A node of the library's ordered tree. */
interface OrderedNode {
  readonly element?: readonly OrderedNode[];
  readonly '#text'?: string;
  readonly '#cdata'?: readonly [OrderedNode];
}

interface Tag {
  readonly name: string;
  readonly attributes: readonly RawAttribute[];
}

// The library refuses or renames some names that XML allows, and takes U+1680 and U+FEFF in a name for white space.
// Each gets past it with one character spelled as a reference. CDATA, which knows no references, is matched to be kept.
const MISREAD =
  /<!\[CDATA\[[^]*?]]>|__(?:proto|(?:define|lookup)[GS]etter)__|constructor|prototype|hasOwnProperty|toString|valueOf|[\u1680\uFEFF]/g;
const respell = (found: string): string => (found[0] === '<' ? found : `&#${found.charCodeAt(0)};${found.slice(1)}`);

let parser: XMLParser | undefined;
// What the parser has reported of the document that it is reading: its start tags, and the attributes of the next one.
let tags: Tag[] = [];
let attributes: RawAttribute[] = [];

function createParser(): XMLParser {
  const ignore = (): undefined => undefined;
  return new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: '',
    cdataPropName: '#cdata',
    // Names come from these hooks. As keys of its tree they would be slow, and would hide a repeated attribute.
    transformAttributeName: () => 'attribute',
    attributeValueProcessor(name, value) {
      // XML 1.0 §3.3.3: a tab or line break in a value is a space, unless it is written as a reference.
      attributes.push({ name: decodeReferences(name), value: decodeReferences(value.replace(/[\t\n]/g, ' ')) });
    },
    updateTag(name) {
      tags.push({ name: decodeReferences(name), attributes });
      attributes = [];
      return 'element';
    },
    // Values stay as they are written.
    trimValues: false,
    processEntities: false,
    tagValueProcessor: ignore,
    jPath: false,
    maxNestedTags: Infinity,
    // Without one, it builds a decoder for each document, even though it is not to use it.
    entityDecoder: {
      decode: decodeReferences,
      reset: ignore,
      setXmlVersion: ignore,
      addInputEntities: ignore,
      setExternalEntities: ignore,
    },
  });
}

/** The root element of what `checkWellFormed` passed. Elements that are still open at its end are taken as closed. */
export function readElements(content: string, scope: NamespaceScope): XmlElement {
  try {
    const [root] = (parser ??= createParser()).parse(content.replace(MISREAD, respell)) as [OrderedNode];
    tags.reverse();
    return toElement(root.element!, scope);
  } finally {
    tags = [];
    attributes = [];
  }
}

/** Gives the next start tag its children. Adjacent text and CDATA become one string. */
function toElement(nodes: readonly OrderedNode[], scope: NamespaceScope): XmlElement {
  const tag = tags.pop()!;
  const parent = scope.enter(tag.name, tag.attributes);
  let text = '';
  for (const node of nodes) {
    if (node.element) {
      if (text) parent.children.push(text);
      text = '';
      parent.children.push(toElement(node.element, scope));
    } else text += node['#cdata']?.[0]['#text'] ?? decodeReferences(node['#text']!);
  }
  if (text) parent.children.push(text);
  scope.leave();
  return parent;
}
