// What the LoST server and the references of test calls share of HTTP.
import type { IncomingMessage, ServerResponse } from 'node:http';

export const MAX_REQUEST_BYTES = 262_144;

/** Undefined as soon as it is too large; the rest is discarded, so that the refusal can still be read. */
export function readBody(request: IncomingMessage): Promise<Uint8Array | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length > MAX_REQUEST_BYTES) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks))).on('error', () => resolve(undefined));
  });
}

export function reply(response: ServerResponse, status: number, type: string, body: string): void {
  const headers = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
  response.writeHead(status, { 'Content-Type': type, 'Content-Length': Buffer.byteLength(body), ...headers }).end(body);
}
