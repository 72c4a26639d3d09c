// What WebCrypto lacks, from node-forge: 3DES, and RSA without padding.
import 'node-forge/lib/des.js';
import 'node-forge/lib/jsbn.js';
import type { jsbn } from 'node-forge';
import forge from 'node-forge/lib/forge.js';
import { randomToken, toBinaryString } from '../../base/bytes.js';
import { type Asn1, itemsOf, magnitudeOf, type Octets, octetsOf, parseAsn1 } from '../asn1/read.js';
import type { PrivateKey, PublicKey } from '../keys/key-info.js';

export function decryptTripleDes(key: Octets, iv: Octets, data: Octets): Octets {
  const cbc = forge.cipher.createDecipher('3DES-CBC', key);
  cbc.start({ iv });
  cbc.update(forge.util.createBuffer(data));
  // Its argument stands in for the removal of padding.
  (cbc.finish as (unpad: () => boolean) => boolean).call(cbc, () => true);
  return cbc.output.getBytes();
}

const toInteger = (octets: Octets): jsbn.BigInteger => new forge.jsbn.BigInteger(forge.util.bytesToHex(octets), 16);

const toBlock = (value: jsbn.BigInteger, modulus: jsbn.BigInteger): Octets =>
  forge.util.hexToBytes(value.toString(16).padStart(Math.ceil(modulus.bitLength() / 8) * 2, '0'));

export function encryptRsa(key: PublicKey, block: Octets): Octets {
  const fields = itemsOf(parseAsn1(key.value));
  const modulus = field(fields, 0);
  return toBlock(toInteger(block).modPow(field(fields, 1), modulus), modulus);
}

// node-forge's rsa module would bring its key generator and random source into every bundle.
export function decryptRsa(key: PrivateKey, block: Octets): Octets {
  const fields = itemsOf(parseAsn1(octetsOf(itemsOf(parseAsn1(toBinaryString(key.pkcs8())))[2])));
  const [n, e, d] = [field(fields, 1), field(fields, 2), field(fields, 3)];
  // Blinded, so that the time taken is unrelated to the ciphertext.
  const blind = new forge.jsbn.BigInteger(randomToken(block.length - 1), 16);
  const blinded = toInteger(block).multiply(blind.modPow(e, n)).mod(n);
  return toBlock(blinded.modPow(d, n).multiply(blind.modInverse(n)).mod(n), n);
}

const field = (fields: readonly Asn1[], index: number): jsbn.BigInteger => toInteger(magnitudeOf(fields[index]));
