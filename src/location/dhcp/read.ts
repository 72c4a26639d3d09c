// The DHCP civic address option (RFC 4776). Start at `fromDhcp` below, or at `toDhcp` in write.ts. payload.ts splits
// the bytes into elements, and ca-types.ts maps their type numbers to civic names.
import type { CivicAddress, CivicDraft, CivicElement, CivicExtension } from '../civic/address.js';
import { isLawfulExtension } from '../civic/check.js';
import { readCountry, readLanguage } from '../civic/read.js';
import { quote, type Warn } from '../deviation.js';
import { CA_TYPES, DEFAULT_LANGUAGE, EXTENSION, joinScript, LANGUAGE, SCRIPT, splitScript } from './ca-types.js';
import { type DhcpElement, readPayload } from './payload.js';

interface Entry {
  /** Names the civic element, and is the same in each language that the element comes in. */
  readonly key: string;
  readonly lang: string;
  readonly content: { readonly name: CivicElement; readonly value: string } | CivicExtension;
}

const reference = 'RFC 4776 §3.4';

function readContent({ type, text }: DhcpElement, warn: Warn): Entry['content'] | undefined {
  if (type === EXTENSION) {
    const [namespace = '', name = '', ...words] = text.split(' ');
    const extension = { namespace, name, value: words.join(' ') };
    if (isLawfulExtension(extension)) return extension;
    const message = `The extension ${quote(text)} is not a namespace, a name and a value. It is dropped.`;
    warn({ code: 'invalid-civic-extension', message, reference: 'RFC 6848 §3.2' });
    return undefined;
  }
  const name = CA_TYPES.get(type);
  if (!name) warn({ code: 'unknown-civic-element', message: `CAtype ${type} is unknown. It is dropped.`, reference });
  return name && text ? { name, value: text } : undefined;
}

/** Labels each element with the language and script in force, and finds the first language that is named. */
function readEntries(elements: readonly DhcpElement[], warn: Warn): { entries: Entry[]; first: string } {
  const entries: Entry[] = [];
  let language: string | undefined;
  let script: string | undefined;
  let first: string | undefined;
  let lang = '';
  // A script belongs to the language before it, or to the next one if it follows an element.
  let scriptIsWaiting = false;
  let previous: number | undefined;
  for (const element of elements) {
    const { type, text } = element;
    if (type === LANGUAGE) {
      if (language !== undefined) first ??= lang;
      language = text.toLowerCase() === DEFAULT_LANGUAGE ? '' : readLanguage(text, warn);
      if (!scriptIsWaiting) script = undefined;
      lang = joinScript(language, script);
    } else if (type === SCRIPT) {
      script = /^[a-z]{4}$/i.test(text) ? splitScript(`und-${text}`).script : undefined;
      if (!script) warn({ code: 'invalid-language', message: `The script ${quote(text)} is ignored.`, reference });
      lang = joinScript(language ?? '', script);
    } else {
      first ??= lang;
      const content = readContent(element, warn);
      const key = content && 'namespace' in content ? `${content.namespace} ${content.name}` : content?.name;
      if (content) entries.push({ key: key!, lang, content });
    }
    scriptIsWaiting = type === SCRIPT && previous !== LANGUAGE;
    previous = type;
  }
  return { entries, first: first ?? lang };
}

function addressOf(base: CivicAddress, lang: string, entries: readonly Entry[], warn: Warn): CivicAddress {
  const address = { ...(lang && { lang }), ...base } as CivicDraft;
  for (const { content, lang: own } of entries) {
    if ('namespace' in content) (address.extensions ??= []).push(own === lang ? content : { ...content, lang: own });
    else if (address[content.name] === undefined) {
      address[content.name] = content.value;
      if (own !== lang) (address.elementLang ??= {})[content.name] = own;
    } else if (address[content.name] !== content.value) {
      const message = `${content.name} appears twice in one language. The first is used, and ${quote(content.value)} is dropped.`;
      warn({ code: 'duplicate-civic-element', message, reference });
    }
  }
  return address;
}

/**
 * Reads the payload of the DHCP civic option (RFC 4776), as bytes or in hex. It gives one address, or one for each
 * language if some element comes in several (RFC 5139 §3.5.1); `selectLanguage` merges those.
 *
 * @example
 * const [address] = fromDhcp('02 41 54 03 04 57 69 65 6e'); // { country: 'AT', A3: 'Wien' }
 */
export function fromDhcp(payload: Uint8Array | string, options: { readonly warn?: Warn } = {}): CivicAddress[] {
  const { warn = (): void => undefined } = options;
  const { country, elements } = readPayload(payload, warn);
  const { entries: all, first } = readEntries(elements, warn);
  const PLC = all.find(({ key }) => key === 'PLC')?.content.value;
  const neutral = { country: readCountry(country, warn), ...(PLC && { PLC }) };
  const entries = all.filter(({ key }) => key !== 'PLC');

  const someLanguage = new Map(entries.map(({ key, lang }) => [key, lang]));
  if (entries.every(({ key, lang }) => someLanguage.get(key) === lang))
    return [addressOf(neutral, first, entries, warn)];
  const byLanguage = new Map<string, Entry[]>();
  for (const entry of entries) {
    if (!byLanguage.has(entry.lang)) byLanguage.set(entry.lang, []);
    byLanguage.get(entry.lang)!.push(entry);
  }
  return [...byLanguage].map(([lang, own]) => addressOf(neutral, lang, own, warn));
}
