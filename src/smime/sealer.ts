import type { MimeEntity } from '../mime/entity.js';

/** Signs, then encrypts. */
export interface Sealer {
  readonly signs: boolean;
  readonly encrypts: boolean;
  /** `now`, in milliseconds, becomes the signing time. The result is in base64. */
  seal(entity: MimeEntity, now?: number): Promise<MimeEntity>;
}
