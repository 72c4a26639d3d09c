/** A Content-Type value (RFC 2045 §5.1). */
export interface MediaType {
  /** Lower-case `type/subtype`. */
  readonly type: string;
  /** By lower-case name, with quotes removed. */
  readonly parameters: Readonly<Record<string, string>>;
}

const PARAMETER = /;\s*([^\s;="]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g;

export function parseMediaType(value: string): MediaType {
  const parameters: Record<string, string> = {};
  for (const [, name, quoted, token] of value.includes(';') ? value.matchAll(PARAMETER) : []) {
    const key = name!.toLowerCase();
    if (!Object.hasOwn(parameters, key)) parameters[key] = quoted?.replace(/\\(.)/g, '$1') ?? token!;
  }
  return { type: /^[^;(]*/.exec(value)![0].replace(/\s/g, '').toLowerCase(), parameters };
}

/** With no Content-Type, an entity is plain text (RFC 2045 §5.2). */
export function mediaTypeOf(entity: { readonly headers: Readonly<Record<string, string>> }): MediaType {
  return parseMediaType(entity.headers['content-type'] ?? 'text/plain');
}

export function writeMediaType({ type, parameters }: MediaType): string {
  const quote = (value: string): string => (/^[\w.+-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, '\\$&')}"`);
  return Object.entries(parameters).reduce((text, [name, value]) => `${text}; ${name}=${quote(value)}`, type);
}
