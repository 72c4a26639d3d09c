import type { Warning } from '../base/errors.js';

const MAX_WARNINGS = 200;

/** The warnings of reading that mean that something was left out, and not merely read as it was meant. */
const LOSSES = new Set([
  'invalid-position',
  'invalid-shape',
  'unsupported-shape',
  'unknown-reference-system',
  'unknown-unit',
  'polygon-hole',
  'invalid-confidence',
  'invalid-dynamic',
  'unknown-civic-element',
  'duplicate-civic-element',
  'invalid-country',
  'location-misplaced',
  'time-unreadable',
  'boolean-unreadable',
  'element-repeated',
  'stray-text',
  'unexpected-element',
  'extension-invalid',
  'too-many-warnings',
]);

/** What a publisher must be told of its document. */
export const lossesAmong = (warnings: readonly Warning[]): Warning[] => warnings.filter(({ code }) => LOSSES.has(code));

/** Someone else's text, cut to a length that fits in a message. */
export const brief = (text: string): string => (text.length > 80 ? `${text.slice(0, 79)}…` : text);

/** A place in a document, at which warnings are raised. */
export class Place {
  constructor(
    private readonly warnings: Warning[] | undefined,
    private readonly label = 'presence',
    private readonly parent?: Place,
  ) {}

  at(label: string): Place {
    return new Place(this.warnings, label, this);
  }

  warn(code: string, message: string, reference?: string): void {
    this.add({ code, message, ...(reference && { reference }) });
  }

  /** Adds a warning whose own place, if it has one, lies within this one. */
  add(warning: Warning): void {
    const { warnings } = this;
    if (!warnings || warnings.length > MAX_WARNINGS) return;
    warnings.push(
      warnings.length < MAX_WARNINGS
        ? { ...warning, place: warning.place ? `${this.path()}/${warning.place}` : this.path() }
        : { code: 'too-many-warnings', message: `Only the first ${MAX_WARNINGS} warnings are listed.` },
    );
  }

  private path(): string {
    return this.parent?.parent ? `${this.parent.path()}/${this.label}` : this.label;
  }
}
