import { canonicalAddress } from '../../base/address.js';
import type { Clock } from '../../base/clock.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { decodedBody, type MimeEntity } from '../../mime/entity.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { leafParts } from '../../mime/multipart.js';
import { isSealed } from '../../mime/sealed.js';
import { composePresence } from '../../pidf/compose.js';
import type { PresenceDocument } from '../../pidf/model.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { namesOf } from '../../pidf/publication-names.js';
import { readPresence } from '../../pidf/read/document.js';
import type { Unsealer } from '../../smime/unsealer.js';
import { stampOf } from '../issue-stamp.js';
import type { PresenceEvent } from './events.js';
import { ReplayGuard } from './replay-guard.js';

export type Opened = PresenceDocument & Pick<PresenceEvent, 'signature' | 'signer' | 'encrypted'>;

/** What the good parts of a body say together, and what was wrong with each of the others. */
export interface Reading {
  readonly presence?: Opened;
  readonly errors: readonly unknown[];
}

interface Faults {
  readonly errors: unknown[];
  /** What was forgiven in the multipart around the parts. */
  readonly warnings: Warning[];
}

export const NOTHING_PUBLISHED: Opened = {
  holders: [],
  locations: [],
  warnings: [],
  signature: 'none',
  encrypted: false,
};

const isPidf = (part: MimeEntity): boolean => /^application\/(cpim-)?pidf\+xml$/.test(mediaTypeOf(part).type);

/** Turns NOTIFY bodies into documents, for all the watches of one agent. */
export class BodyReader {
  readonly #clock: Clock;
  readonly #replays = new ReplayGuard();
  /**
   * The last queued job of each presentity. Unsealing takes varying time, and a body that overtook another would make
   * that one look replayed.
   */
  readonly #turns = new Map<string, Promise<void>>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Runs a job after those that were queued for this presentity before. */
  inTurn(presentity: string, job: () => Promise<void>): void {
    const key = canonicalAddress(presentity);
    const turn = (this.#turns.get(key) ?? Promise.resolve()).then(job).then(() => {
      if (this.#turns.get(key) === turn) this.#turns.delete(key);
    });
    this.#turns.set(key, turn);
  }

  /** Reads a body for a watcher with no unsealer. Each sealed part gives an error. */
  read(presentity: string, body: MimeEntity): Reading {
    const faults: Faults = { errors: [], warnings: [] };
    const documents = this.#parts(body, faults).flatMap((part) => {
      try {
        if (!isSealed(part)) return { ...this.#document(part), signature: 'none' as const, encrypted: false };
        throw new GeopresenceError(
          'unsealer-required',
          'The body is signed or encrypted. Give the option `unsealer`, made by createUnsealer of geopresence/smime.',
        );
      } catch (error) {
        faults.errors.push(error);
        return [];
      }
    });
    return combine(presentity, documents, faults);
  }

  /** Decrypts and verifies each part on its own, since a server cannot merge sealed publications into one. */
  async unseal(presentity: string, body: MimeEntity, unsealer: Unsealer): Promise<Reading> {
    const faults: Faults = { errors: [], warnings: [] };
    const documents: Opened[] = [];
    const later = new Set<string>();
    for (const part of this.#parts(body, faults).reverse()) {
      try {
        const unsealed = await unsealer.unseal(part, this.#clock.now());
        const document = this.#document(unsealed.entity);
        const signer = unsealer.signerFor(unsealed, { presentity, entity: document.entity });
        // A server goes on sending a replaced publication if it is encrypted and its publisher gave it no name.
        const names = namesOf(document);
        if (names.some((name) => later.has(name))) continue;
        if (signer) this.#replays.admit(presentity, document, signer, stampOf(unsealed.entity));
        for (const name of names) later.add(name);
        const { signature, encrypted } = unsealed;
        documents.unshift({ ...document, signature, encrypted, ...(signer && { signer }) });
      } catch (error) {
        if (!this.#isBlank(part)) faults.errors.unshift(error);
      }
    }
    return combine(presentity, documents, faults);
  }

  /**
   * Whether a part is an unsigned document with nothing in it. A server sends that after a withdrawal, when no
   * publisher is left to sign, so its lack of a signature is no error.
   */
  #isBlank(part: MimeEntity): boolean {
    try {
      return !isSealed(part) && this.#document(part).holders.length === 0;
    } catch {
      return false;
    }
  }

  #parts(body: MimeEntity, { errors, warnings }: Faults): MimeEntity[] {
    if (body.body.length === 0) return [];
    try {
      const leaves = leafParts(body, warnings);
      const parts = leaves.length === 1 ? leaves : leaves.filter((part) => isPidf(part) || isSealed(part));
      return parts.length > 0 ? parts : [body];
    } catch (error) {
      errors.push(error);
      return [];
    }
  }

  #document(entity: MimeEntity): PresenceDocument {
    const part = isPidf(entity) ? entity : (leafParts(entity).find(isPidf) ?? entity);
    const { type, parameters } = mediaTypeOf(part);
    if (part.headers['content-type'] && !type.endsWith('xml')) {
      throw new GeopresenceError('unsupported-body', `The server sent ${type} where ${PIDF_MEDIA_TYPE} was asked for.`);
    }
    return readPresence(decodedBody(part), { now: this.#clock.now(), charset: parameters.charset });
  }
}

/** Merges the parts into one document, which counts as signed or encrypted only if every part was. */
function combine(presentity: string, documents: Opened[], { errors, warnings }: Faults): Reading {
  const [first] = documents;
  if (!first) return errors.length > 0 ? { errors } : { presence: NOTHING_PUBLISHED, errors };
  if (documents.length === 1 && warnings.length === 0) return { presence: first, errors };
  const signed = documents.every(({ signature }) => signature !== 'none');
  const signer = documents.every(({ signer }) => signer?.name === first.signer?.name) ? first.signer : undefined;
  const presence: Opened = {
    ...composePresence(presentity, documents),
    warnings: [...warnings, ...documents.flatMap((document) => document.warnings)],
    signature: signer ? 'verified' : signed ? 'unverified' : 'none',
    encrypted: documents.every(({ encrypted }) => encrypted),
    ...(signer && { signer }),
  };
  return { presence, errors };
}
