import {
  CIVIC_ELEMENTS,
  type CivicAddress,
  type CivicDraft,
  type CivicExtension,
  isLanguageNeutral,
  toToken,
} from './address.js';

interface Preference {
  readonly range: string;
  readonly weight: number;
}

function readPreferences(acceptLanguage: string): Preference[] {
  return acceptLanguage.split(',', 100).map((item, i) => {
    const range = item.split(';', 1)[0]!.trim().toLowerCase();
    const q = Math.min(1, Number(/;\s*q\s*=\s*(\d*\.?\d+)/i.exec(item)?.[1] ?? 1));
    // A q-value has three decimals, so a smaller deduction breaks ties in favour of the earlier range. A q of 0 ranks
    // below a language that is not mentioned.
    return { range, weight: q === 0 ? -1 : q - i * 1e-6 };
  });
}

function weightOf(lang: string, preferences: readonly Preference[]): number {
  const tag = lang.toLowerCase();
  let closest: Preference | undefined;
  let related = 0;
  for (const preference of preferences) {
    const { range, weight } = preference;
    if (tag && (tag === range || tag.startsWith(`${range}-`))) {
      if (range.length > (closest?.range.length ?? 0)) closest = preference;
    } else if (range === '*' || (tag && range.split('-', 1)[0] === tag.split('-', 1)[0])) {
      // Whoever asks for de-AT would rather have de than French.
      related = Math.max(related, weight - 1e-7);
    }
  }
  return closest?.weight ?? related;
}

/**
 * The addresses that can be parts of the first. One that gives an element another value in the same language is another
 * place, whose floor or room must not be added to this one.
 *
 * @internal
 */
export function ofOnePlace(addresses: readonly CivicAddress[]): CivicAddress[] {
  const known = new Map<string, string>();
  return addresses.filter((address) => {
    const values = CIVIC_ELEMENTS.filter((name) => address[name]).map((name): [string, string] => {
      const lang = name === 'country' ? '' : (address.elementLang?.[name] ?? address.lang ?? '');
      return [`${name} ${lang.toLowerCase()}`, toToken(address[name]!).toUpperCase()];
    });
    if (values.some(([key, value]) => (known.get(key) ?? value) !== value)) return false;
    for (const [key, value] of values) known.set(key, value);
    return true;
  });
}

/**
 * Merges the languages of one address into one (RFC 5139 §3.5.2). Each element comes from the best language that has
 * it; of equals, from the first address. An address that contradicts an earlier one in its own language is left out.
 *
 * @example
 * selectLanguage(location.civic, 'en, de;q=0.5');
 */
export function selectLanguage(civic: readonly CivicAddress[], acceptLanguage = ''): CivicAddress | undefined {
  const addresses = ofOnePlace(civic);
  if (addresses.length <= 1) return addresses[0];
  const preferences = readPreferences(acceptLanguage);
  const best = <T>(candidates: readonly T[], langOf: (candidate: T) => string): T =>
    candidates.reduce((a, b) => (weightOf(langOf(b), preferences) > weightOf(langOf(a), preferences) ? b : a));

  const { lang = '' } = best(addresses, (address) => address.lang ?? '');
  const merged: CivicDraft = lang ? { lang } : {};
  for (const name of CIVIC_ELEMENTS) {
    const holders = addresses.filter((address) => address[name]);
    if (holders.length === 0) continue;
    const langOf = (address: CivicAddress): string => address.elementLang?.[name] ?? address.lang ?? '';
    const source = best(holders, langOf);
    merged[name] = source[name];
    if (!isLanguageNeutral(name) && langOf(source) !== lang) (merged.elementLang ??= {})[name] = langOf(source);
  }

  // An extension may repeat, so each name keeps all that it has in its best language.
  const renditions = new Map<string, (CivicExtension & { lang: string })[]>();
  for (const address of addresses) {
    for (const extension of address.extensions ?? []) {
      const key = `${extension.namespace} ${extension.name}`;
      if (!renditions.has(key)) renditions.set(key, []);
      renditions.get(key)!.push({ ...extension, lang: extension.lang ?? address.lang ?? '' });
    }
  }
  for (const candidates of renditions.values()) {
    const chosen = best(candidates, (candidate) => candidate.lang).lang;
    for (const { lang: own, ...extension } of candidates) {
      if (own === chosen) (merged.extensions ??= []).push(own === lang ? extension : { ...extension, lang: own });
    }
  }
  return merged;
}
