import { GeopresenceError } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { readCertificates } from '../../smime/certificates/certificate.js';
import { readAnyIdentity } from '../../smime/keys/any-identity.js';
import type { Identity } from '../../smime/keys/identity.js';
import { isPkcs12 } from '../../smime/keys/pkcs12.js';
import { MAX_KEY_FILE_BYTES } from '../../smime/limits.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { promptSecret, readSecret } from '../secrets.js';

export interface IdentityFlags {
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  readonly keyPasswordFile?: string | undefined;
}

/** A command reads several such files, so a refusal must say which one it is about. */
async function aboutFile<T>(path: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof GeopresenceError) || error.code === 'usage') throw error;
    throw new GeopresenceError(error.code, `${oneLine(path)}: ${error.message}`, { cause: error });
  }
}

export async function readEach<T>(paths: readonly string[] = [], read: (file: Uint8Array) => T[]): Promise<T[]> {
  const items: T[][] = [];
  for (const path of paths) {
    const file = await readInput(path, MAX_KEY_FILE_BYTES);
    items.push(await aboutFile(path, () => read(file)));
  }
  return items.flat();
}

/** Opens a key with the password from a file or the environment, and asks for one only if the key needs it. */
export async function withKeyPassword<T>(
  path: string,
  passwordFile: string | undefined,
  open: (password: string | undefined) => Promise<T>,
): Promise<T> {
  const given = passwordFile ? await readSecret(passwordFile) : process.env.GEOPRESENCE_KEY_PASSWORD || undefined;
  return aboutFile(path, async () => {
    try {
      return await open(given);
    } catch (error) {
      if (!(error instanceof GeopresenceError) || error.code !== 'key-password-required') throw error;
    }
    const typed = await promptSecret(`Password for ${oneLine(path)}: `);
    if (typed !== undefined) return open(typed);
    throw new GeopresenceError(
      'key-password-required',
      'The private key is encrypted. Set GEOPRESENCE_KEY_PASSWORD, or give --key-password-file.',
    );
  });
}

/** Either flag alone will do for a file that holds both: PKCS#12, or PEM. */
export async function identityFrom({ cert, key, keyPasswordFile }: IdentityFlags): Promise<Identity | undefined> {
  const keyPath = key ?? cert;
  if (keyPath === undefined) return undefined;
  const keyFile = await readInput(keyPath, MAX_KEY_FILE_BYTES);
  const text = Buffer.from(keyFile).toString('latin1').replaceAll('\0', '');
  const holdsBoth = isPkcs12(keyFile) || (text.includes('CERTIFICATE-----') && text.includes('PRIVATE KEY-----'));
  if (!(cert && key) && !holdsBoth) {
    throw usageError('Give both --cert and --key, or one file that holds a certificate and its key.');
  }
  const certificatePath = cert ?? keyPath;
  const certificateFile = certificatePath === keyPath ? keyFile : await readInput(certificatePath, MAX_KEY_FILE_BYTES);
  if (!isPkcs12(certificateFile)) await aboutFile(certificatePath, () => readCertificates(certificateFile));
  return withKeyPassword(keyPath, keyPasswordFile, (password) => readAnyIdentity(certificateFile, keyFile, password));
}
