import { brotliDecompressSync, unzipSync } from 'node:zlib';
import { parseEntity } from '../../mime/entity.js';
import type { Content } from '../trace/sighting.js';

export const HTTP_START = /(?:GET|POST|PUT|HEAD|DELETE|OPTIONS|PATCH) \S{1,8000} HTTP\/1\.[01]|HTTP\/1\.[01] \d{3}/;

/** XML in a namespace of HELD, LoST or PIDF-LO. Servers label these in every way. */
const isOfLocation = (body: string): boolean =>
  /^[\s\xef\xbb\xbf]*<(?!html|!doctype)/i.test(body) &&
  /urn:ietf:params:xml:ns:(?:geopriv|lost1|pidf:geopriv)/.test(body);

/** An HTTP message, if its body is about a location. */
export function httpContent(head: string, body: string, maxOutputLength: number): Content | undefined {
  let text = body;
  const coding = /^content-encoding: *(?!identity)(\w+)/im.exec(head)?.[1];
  if (coding && /^content-type:.*xml/im.test(head)) {
    try {
      const decompress = coding === 'br' ? brotliDecompressSync : unzipSync;
      text = decompress(Buffer.from(body, 'latin1'), { maxOutputLength }).toString('latin1');
    } catch {
      return {
        kind: 'unreadable',
        cause: 'Its compressed HTTP body is damaged, too large, or not gzip, deflate or Brotli.',
      };
    }
  }
  if (!isOfLocation(text)) return undefined;
  const [startLine = '', ...fields] = head.split(/\r?\n/);
  const { headers } = parseEntity(Buffer.from(fields.filter((field) => /^content-type:/i.test(field)).join('\n')));
  return { kind: 'http', startLine, entity: { headers, body: Buffer.from(text, 'latin1') } };
}
