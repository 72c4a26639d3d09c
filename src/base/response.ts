import { concatBytes } from './bytes.js';

/** The body of an HTTP response. Undefined as soon as it passes `maxBytes`, with the rest left unread. */
export async function readResponse(response: Response, maxBytes: number): Promise<Uint8Array | undefined> {
  const reader = response.body?.getReader();
  const chunks: Uint8Array[] = [];
  let length = 0;
  for (let read = await reader?.read(); read && !read.done; read = await reader?.read()) {
    length += read.value.length;
    if (length > maxBytes) {
      await reader?.cancel();
      return undefined;
    }
    chunks.push(read.value);
  }
  return concatBytes(chunks);
}
