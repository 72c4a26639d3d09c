// XML in and out, as a plain tree (tree.ts). To read, `parseXml` decodes the bytes, checks that they are well-formed,
// has fast-xml-parser read them (elements.ts), and resolves the namespaces. To write, see write.ts.
import { GeopresenceError } from '../base/errors.js';
import { decodeXml } from './decode.js';
import { readElements } from './elements.js';
import { type NamespaceOptions, NamespaceScope } from './namespaces.js';
import type { XmlElement } from './tree.js';
import { checkWellFormed, malformed } from './well-formed.js';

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

/** The root element. Malformed XML is refused with its line and cause. Indentation between elements is dropped. */
export function parseXml(input: Uint8Array | string, options: ParseXmlOptions = {}): XmlElement {
  const { maxBytes = MAX_BYTES, maxDepth = MAX_DEPTH } = options.limits ?? {};
  if (input.length > maxBytes) {
    const message = `The XML has ${input.length} bytes, over the limit of ${maxBytes}.`;
    throw new GeopresenceError('xml-too-large', message);
  }
  let text = typeof input === 'string' ? input : decodeXml(input, options);
  if (text.startsWith('\uFEFF')) text = text.slice(1);
  if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
  const { starts, content, fault } = checkWellFormed(text, maxDepth, options.warnings);
  if (fault && starts.length === 0) throw fault;
  const scope = new NamespaceScope((cause, element) => {
    throw malformed(text, starts[element]!, cause);
  }, options);
  // What precedes a fault is read too: if a namespace is wrong there, that is the first fault and the one to name.
  const root = readElements(content, scope);
  if (fault) throw fault;
  return root;
}
