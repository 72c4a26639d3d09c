import type { MimeEntity } from './entity.js';

/** Whether an entity is signed or encrypted, judged by its media type alone. */
export function isSealed(entity: MimeEntity): boolean {
  return /^\s*(application\/(x-)?pkcs7-mime|multipart\/signed)\s*(;|$)/i.test(entity.headers['content-type'] ?? '');
}
