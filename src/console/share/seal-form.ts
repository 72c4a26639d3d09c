import { GeopresenceError } from '../../index.js';
import type { Certificate, Identity, Sealer } from '../../smime/index.js';
import { byId, element, field, setText } from '../dom.js';
import { showError } from '../feedback.js';
import { holderName, type Keys, loadSmime } from '../keys.js';
import { sameAddress, withoutScheme } from '../names.js';

/** How a publication is protected. */
export interface Seal {
  readonly sealer?: Sealer;
  /** Who can read it, in words. */
  readonly audience: string;
}

/** Someone who can be encrypted to. */
interface Reader {
  readonly name: string;
  readonly certificates?: readonly Certificate[];
  readonly secret?: string;
}

const SERVER_READS = 'the server can read it, and shows others what your rules allow.';
const UNSEALED: Seal = { audience: `Not encrypted: ${SERVER_READS}` };
const NAMES = new Intl.ListFormat('en');

const isPersonal = ({ uris }: Certificate): boolean => uris.some((uri) => uri.includes('@'));

function whoReads(readers: readonly Reader[]): string {
  if (readers.length === 0) return SERVER_READS;
  const names = NAMES.format(readers.map(({ name }) => name));
  const delivery = readers.every(({ certificates = [] }) => certificates.every(isPersonal))
    ? 'A server that cannot read it cannot blur it, so it goes only to those whom you let see your exact location.'
    : 'If the server is among them, it shows others what your rules allow.';
  return `only ${names} can read it. ${delivery}`;
}

/** The part of the Share form that signs and encrypts. A choice that cannot be met is refused, never weakened. */
export class SealForm {
  readonly #form = byId<HTMLFormElement>('share-form');
  readonly #identity: string;
  readonly #readers = new Map<string, { readonly box: HTMLInputElement; readonly reader: Reader }>();
  #signer?: Identity;
  #seal?: Seal;

  constructor(identity: string) {
    this.#identity = identity;
    byId('sealing').addEventListener('input', () => this.#changed());
    this.#changed();
  }

  useKeys({ identities, recipients, secrets }: Keys): void {
    this.#signer = identities.findLast(({ certificate }) =>
      certificate.uris.some((uri) => sameAddress(uri, this.#identity)),
    );
    for (const certificates of recipients) this.#offer({ name: holderName(certificates[0]!), certificates });
    for (const [index, secret] of secrets.entries()) {
      this.#offer({ name: `those with ${index === 0 ? 'the shared secret' : `shared secret ${index + 1}`}`, secret });
    }
    this.#changed();
  }

  /** The same object, until the choice or the keys change. */
  async seal(): Promise<Seal> {
    const [signs, encrypts] = [field(this.#form, 'sign').checked, field(this.#form, 'encrypt').checked];
    if (!signs && !encrypts) return UNSEALED;
    const [signer, readers] = [signs ? this.#signer : undefined, this.#chosen()];
    if (signs && !signer) {
      const message = `Nothing was sent. To sign, add the certificate and key of ${withoutScheme(this.#identity)} under Keys.`;
      throw new GeopresenceError('invalid-option', message);
    }
    if (encrypts && readers.length === 0) {
      throw new GeopresenceError('invalid-option', 'Nothing was sent. To encrypt, choose who can read it.');
    }
    const options = {
      signer,
      encryptTo: readers.flatMap(({ certificates = [] }) => certificates),
      secrets: readers.flatMap(({ secret }) => secret ?? []),
    };
    const audience = `${signs ? 'Signed. ' : ''}${encrypts ? 'Encrypted' : 'Not encrypted'}: ${whoReads(readers)}`;
    const { createSealer } = await loadSmime();
    // The choice may have changed during that wait, so a kept seal counts only if it is for this one.
    if (this.#seal?.audience !== audience) this.#seal = { sealer: createSealer(options), audience };
    return this.#seal;
  }

  /** A reader who is known keeps their tick. Nobody is chosen unasked. */
  #offer(reader: Reader): void {
    const known = this.#readers.get(reader.name)?.box;
    const box = known ?? element('input', { type: 'checkbox' });
    if (!known) byId('readers-hint').before(element('label', { className: 'check' }, box, reader.name));
    this.#readers.set(reader.name, { box, reader });
  }

  #chosen(): Reader[] {
    if (!field(this.#form, 'encrypt').checked) return [];
    return [...this.#readers.values()].filter(({ box }) => box.checked).map(({ reader }) => reader);
  }

  #changed(): void {
    this.#seal = undefined;
    showError(this.#form, '');
    const [encrypts, readers] = [field(this.#form, 'encrypt').checked, this.#chosen()];
    byId('readers').hidden = !encrypts;
    const promise = `It will ${encrypts ? 'be' : 'not be'} encrypted: ${whoReads(readers)}`;
    setText(byId('audience'), encrypts && readers.length === 0 ? '' : promise);
  }
}
