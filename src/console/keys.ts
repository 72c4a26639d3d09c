import { GeopresenceError, hasCode } from '../index.js';
import type { Certificate, Identity, Unsealer } from '../smime/index.js';
import { byId, element, field, fill } from './dom.js';
import { messageOf, onSubmit } from './feedback.js';
import { withoutScheme } from './names.js';

export interface Keys {
  readonly trust: readonly Certificate[];
  readonly identities: readonly Identity[];
  /** The certificates of each person who can be encrypted to. */
  readonly recipients: readonly (readonly Certificate[])[];
  readonly secrets: readonly string[];
}

const MAX_FILE_BYTES = 1_048_576;

export const holderName = ({ uris: [uri], hosts: [host], subject }: Certificate): string =>
  uri ? withoutScheme(uri) : (host ?? subject);

/** Most people never seal, so S/MIME is fetched only when there is a key to use. */
export function loadSmime(): Promise<typeof import('../smime/index.js')> {
  if (isSecureContext) return import('../smime/index.js');
  throw new GeopresenceError('crypto-unavailable', 'Browsers check signatures only on HTTPS pages. Open this one so.');
}

/** Runs the Keys panel. Each submission adds to the keys in use. `trustedPem` comes from the server's settings. */
export async function offerKeys(
  trustedPem: string | undefined,
  use: (keys: Keys, unsealer: Unsealer) => void,
): Promise<void> {
  const form = byId<HTMLFormElement>('keys-form');
  let keys: Keys = { trust: [], identities: [], recipients: [], secrets: [] };
  const add = async ({ trust = [], identities = [], recipients = [], secrets = [] }: Partial<Keys>): Promise<void> => {
    const all = {
      trust: [...keys.trust, ...trust],
      identities: [...keys.identities, ...identities],
      // A newer certificate takes the place of the same person's.
      recipients: [...new Map([...keys.recipients, ...recipients].map((own) => [holderName(own[0]!), own])).values()],
      secrets: [...new Set([...keys.secrets, ...secrets])],
    };
    const { createUnsealer } = await loadSmime();
    use(all, createUnsealer({ trust: all.trust, identities: all.identities, secrets: all.secrets }));
    keys = all;
    list(keys);
  };
  onSubmit(form, async () => {
    await add(await readForm(form));
    form.reset();
  });
  if (trustedPem) await add({ trust: (await loadSmime()).readCertificates(trustedPem) });
}

async function readForm(form: HTMLFormElement): Promise<Keys> {
  const files = (name: string): File[] => [...(field(form, name).files ?? [])];
  const [roots, others, [certificate], [key], secret] = [
    files('trust'),
    files('recipients'),
    files('certificate'),
    files('key'),
    field(form, 'secret').value,
  ];
  if (key && !certificate) throw new GeopresenceError('invalid-option', 'Choose the certificate of this key too.');
  if (roots.length + others.length === 0 && !certificate && !secret) {
    throw new GeopresenceError('invalid-option', 'Choose a file or type a shared secret first.');
  }
  const { readCertificates } = await loadSmime();
  const identity = certificate && (await identityIn(certificate, key, field(form, 'keyPassword').value || undefined));
  const trust = await Promise.all(roots.map((file) => reading(file, (bytes) => readCertificates(bytes))));
  const recipients = await Promise.all(
    others.map((file) => reading(file, (bytes) => holdersIn(readCertificates(bytes)))),
  );
  return {
    trust: trust.flat(),
    recipients: recipients.flat(),
    identities: identity ? [identity] : [],
    secrets: secret ? [secret] : [],
  };
}

async function identityIn(certificate: File, key: File | undefined, password: string | undefined): Promise<Identity> {
  const { readIdentity, readPkcs12 } = await loadSmime();
  if (/\.(p12|pfx)$/i.test(certificate.name)) return reading(certificate, (bytes) => readPkcs12(bytes, { password }));
  const keyBytes = key && (await reading(key, (bytes) => bytes));
  const read = (bytes: Uint8Array): Promise<Identity> =>
    readIdentity(bytes, keyBytes ?? bytes, { password }).catch((error: unknown) => {
      if (key || !hasCode(error, 'key-unreadable')) throw error;
      throw new GeopresenceError(error.code, 'Choose the private key of this certificate too.');
    });
  // Either file of a pair may be the one at fault.
  return reading(certificate, read, key && `${certificate.name} with ${key.name}`);
}

/** A file's certificates by holder, without the CAs that vouch for them. */
function holdersIn(file: readonly Certificate[]): Certificate[][] {
  const own = file.filter(({ authority, uris, hosts }) => !authority || uris.length + hosts.length > 0);
  if (own.length === 0) throw new GeopresenceError('invalid-option', 'This is a CA’s certificate. Choose a person’s.');
  return [...new Set(own.map(holderName))].map((name) => own.filter((each) => holderName(each) === name));
}

/** A failure names the file. */
async function reading<Result>(
  file: File,
  read: (bytes: Uint8Array) => Result | Promise<Result>,
  name = file.name,
): Promise<Result> {
  if (file.size > MAX_FILE_BYTES) {
    throw new GeopresenceError('too-large', `${file.name} is larger than 1 MiB. Choose a certificate or key file.`);
  }
  try {
    return await read(new Uint8Array(await file.arrayBuffer()));
  } catch (cause) {
    throw new Error(`${name}: ${messageOf(cause)}`, { cause });
  }
}

function list({ trust, identities, recipients, secrets }: Keys): void {
  const lines = new Set([
    ...trust.map(({ subject }) => `Trusts ${subject}`),
    ...identities.map(({ certificate }) => `Has the key of ${holderName(certificate)}`),
    ...recipients.map(([first]) => `Can encrypt to ${holderName(first!)}, certified by ${first!.issuer}`),
    ...secrets.map((_, index) => (index === 0 ? 'Has a shared secret' : `Has shared secret ${index + 1}`)),
  ]);
  const items = [...lines].map((line) => element('p', {}, line));
  fill(byId('keys-in-use'), element('div', { className: 'card' }, element('h2', {}, 'In use'), ...items));
}
