import { XMLParser } from 'fast-xml-parser';
import { GeopresenceError } from '../base/errors.js';
import { decodeXml } from './decode.js';
import type { NamespaceOptions, StartTag } from './namespaces.js';
import { decodeReferences } from './references.js';
import type { XmlElement } from './tree.js';
import { checkWellFormed } from './well-formed.js';

export const MAX_BYTES = 1_048_576;
export const MAX_DEPTH = 64;

export interface XmlLimits {
  /** Of the input; a string is counted in characters. The default is 1 MiB. */
  readonly maxBytes?: number;
  /** Of nested elements. The default is 64. */
  readonly maxDepth?: number;
}

export interface ParseXmlOptions extends NamespaceOptions {
  /** The `charset` parameter of the media type. */
  readonly charset?: string;
  readonly limits?: XmlLimits;
}

/** A node of fast-xml-parser's ordered tree. */
interface OrderedNode {
  readonly e?: readonly OrderedNode[];
  readonly '#text'?: string;
  readonly '#cdata'?: readonly OrderedNode[];
}

let parser: XMLParser | undefined;

function createParser(): XMLParser {
  const ignore = (): undefined => undefined;
  return new XMLParser({
    preserveOrder: true,
    parseTagValue: false,
    trimValues: false,
    jPath: false,
    processEntities: false,
    cdataPropName: '#cdata',
    maxNestedTags: Infinity,
    tagValueProcessor: ignore,
    // Its own decoder is built anew for each document, and leaves character references as they are.
    entityDecoder: {
      decode: decodeReferences,
      reset: ignore,
      setXmlVersion: ignore,
      addInputEntities: ignore,
      setExternalEntities: ignore,
    },
  });
}

/** The root element. Malformed XML is refused with its line and cause. Indentation between elements is dropped. */
export function parseXml(input: Uint8Array | string, options: ParseXmlOptions = {}): XmlElement {
  const { maxBytes = MAX_BYTES, maxDepth = MAX_DEPTH } = options.limits ?? {};
  if (input.length > maxBytes) {
    const message = `The XML has ${input.length} bytes, over the limit of ${maxBytes}. Raise limits.maxBytes to read it.`;
    throw new GeopresenceError('xml-too-large', message);
  }
  let text = typeof input === 'string' ? input : decodeXml(input, options);
  if (text.startsWith('\uFEFF')) text = text.slice(1);
  if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
  const { tags, markup } = checkWellFormed(text, maxDepth, options);
  const [root] = (parser ??= createParser()).parse(markup) as [OrderedNode];
  return adopt(root.e!, tags.reverse());
}

/** Gives the next start tag its children. Adjacent text and CDATA become one string. */
function adopt(nodes: readonly OrderedNode[], tags: StartTag[]): XmlElement {
  const parent = tags.pop()!;
  let text = '';
  for (const node of nodes) {
    if (node.e) {
      if (text) parent.children.push(text);
      text = '';
      parent.children.push(adopt(node.e, tags));
    } else text += node['#cdata']?.[0]?.['#text'] ?? decodeReferences(node['#text'] ?? '');
  }
  if (text) parent.children.push(text);
  return parent;
}
