import { GeopresenceError } from '../index.js';
import type { Certificate, Identity, Unsealer } from '../smime/index.js';
import { byId, element, field, fill } from './dom.js';
import { messageOf, onSubmit } from './feedback.js';

interface Keys {
  readonly trust: readonly Certificate[];
  readonly identities: readonly Identity[];
  readonly secrets: readonly string[];
}

const MAX_FILE_BYTES = 1_048_576;

/** Most people never seal, so S/MIME is fetched only when there is a key to use. */
function loadSmime(): Promise<typeof import('../smime/index.js')> {
  if (isSecureContext) return import('../smime/index.js');
  throw new GeopresenceError('crypto-unavailable', 'Browsers check signatures only on HTTPS pages. Open this one so.');
}

/** Runs the Keys panel. Each submission adds to the keys in use. `trustedPem` comes from the server's settings. */
export async function offerKeys(trustedPem: string | undefined, use: (unsealer: Unsealer) => void): Promise<void> {
  const form = byId<HTMLFormElement>('keys-form');
  let keys: Keys = { trust: [], identities: [], secrets: [] };
  const add = async ({ trust = [], identities = [], secrets = [] }: Partial<Keys>): Promise<void> => {
    const all = {
      trust: [...keys.trust, ...trust],
      identities: [...keys.identities, ...identities],
      secrets: [...keys.secrets, ...secrets],
    };
    use((await loadSmime()).createUnsealer(all));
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
  const [roots, [certificate], [key], secret] = [
    files('trust'),
    files('certificate'),
    files('key'),
    field(form, 'secret').value,
  ];
  if (key && !certificate) throw new GeopresenceError('invalid-option', 'Choose the certificate of this key too.');
  if (roots.length === 0 && !certificate && !secret) {
    throw new GeopresenceError('invalid-option', 'Choose a file or type a shared secret first.');
  }
  const { readCertificates, readIdentity, readPkcs12 } = await loadSmime();
  const options = { password: field(form, 'keyPassword').value || undefined };
  const keyBytes = key && (await reading(key, (bytes) => bytes));
  const identity =
    certificate &&
    (await reading(certificate, (bytes) =>
      /\.(p12|pfx)$/i.test(certificate.name)
        ? readPkcs12(bytes, options)
        : readIdentity(bytes, keyBytes ?? bytes, options),
    ));
  const trust = await Promise.all(roots.map((file) => reading(file, (bytes) => readCertificates(bytes))));
  return { trust: trust.flat(), identities: identity ? [identity] : [], secrets: secret ? [secret] : [] };
}

/** A failure names the file. */
async function reading<Result>(file: File, read: (bytes: Uint8Array) => Result | Promise<Result>): Promise<Result> {
  if (file.size > MAX_FILE_BYTES) {
    throw new GeopresenceError('too-large', `${file.name} is larger than 1 MiB. Choose a certificate or key file.`);
  }
  try {
    return await read(new Uint8Array(await file.arrayBuffer()));
  } catch (cause) {
    throw new Error(`${file.name}: ${messageOf(cause)}`, { cause });
  }
}

function list({ trust, identities, secrets }: Keys): void {
  const lines = new Set([
    ...trust.map(({ subject }) => `Trusts ${subject}`),
    ...identities.map(({ certificate }) => `Decrypts for ${certificate.uris[0] ?? certificate.subject}`),
    ...secrets.map(() => 'Decrypts with a shared secret'),
  ]);
  const items = [...lines].map((line) => element('p', {}, line));
  fill(byId('keys-in-use'), element('div', { className: 'card' }, element('h2', {}, 'In use'), ...items));
}
