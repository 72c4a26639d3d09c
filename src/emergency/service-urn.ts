export const SOS = 'urn:service:sos';

// RFC 5031 §4.1, and NENA's trees urn:emergency:service and urn:nena:service.
const SERVICE_URN = /^urn:(?:[a-z\d-]+:)?service:[a-z\d_-]+(?:\.[a-z\d_-]+){0,15}$/;

/** In lower case, since service URNs compare without regard to case. */
export function parseServiceUrn(text: string): string | undefined {
  const urn = text.trim().toLowerCase();
  return SERVICE_URN.test(urn) ? urn : undefined;
}

export const isTestService = (urn: string): boolean => urn.includes(':test.');

/** `urn:service:test.sos.fire` for `urn:service:sos.fire` (RFC 6881 §15). */
export const testServiceOf = (urn: string): string => (isTestService(urn) ? urn : urn.replace(/[^:]*$/, 'test.$&'));

export const liveServiceOf = (urn: string): string => urn.replace(':test.', ':');

export function parentServiceOf(urn: string): string | undefined {
  const dot = urn.lastIndexOf('.');
  return dot > urn.lastIndexOf(':') ? urn.slice(0, dot) : undefined;
}

/**
 * One name for those that mean the same. NENA renamed its tree `urn:nena:service` to `urn:emergency:service`, repeats
 * `sos` in both, and calls the general answering point `sos.psap` or `responder.psap`.
 */
export function canonicalServiceOf(urn: string): string {
  const [, test = '', name] = /^urn:(?:nena|emergency):service:(test\.)?(.*)$/.exec(urn) ?? [];
  if (name === undefined) return urn;
  const plain = name.replace(/^(?:sos|responder)\.psap$/, 'sos');
  return `urn:${/^sos(?:\.|$)/.test(plain) ? '' : 'emergency:'}service:${test}${plain}`;
}

/** The service itself, then those that may stand in for it, nearest first, each by its canonical name. */
export function substitutesFor(urn: string): string[] {
  const chain: string[] = [];
  for (let each: string | undefined = urn; each; each = parentServiceOf(each)) chain.push(canonicalServiceOf(each));
  const isEmergency = chain.some((each) => each.endsWith(':sos'));
  return [...new Set(isEmergency ? [...chain, SOS] : chain)];
}
