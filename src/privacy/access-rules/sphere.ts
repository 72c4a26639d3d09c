// The presentity's sphere, such as `work` (RFC 4480 §3.11, RFC 5025 §3.1.2).
import type { Presence } from '../../pidf/model.js';
import { RPID } from '../../pidf/namespaces.js';
import { readDateTime } from '../../xml/date-time.js';
import { attribute, childElements, textOf, type XmlElement } from '../../xml/tree.js';

/** A time that cannot be read is NaN. */
interface Statement {
  readonly sphere: string;
  readonly from: number;
  readonly until: number;
}

const statements = new WeakMap<Presence, readonly Statement[]>();

function statementsIn(presence: Presence): readonly Statement[] {
  let known = statements.get(presence);
  if (!known) {
    known = presence.holders
      .flatMap((holder) => (holder.kind === 'person' ? (holder.extensions ?? []) : []))
      .filter(({ namespace, name }) => namespace === RPID && name === 'sphere')
      .map((source) => ({
        sphere: (childElements(source)[0]?.name ?? textOf(source)).toLowerCase(),
        from: timeOf(source, 'from') ?? -Infinity,
        until: timeOf(source, 'until') ?? Infinity,
      }));
    statements.set(presence, known);
  }
  return known;
}

function timeOf(source: XmlElement, name: string): number | undefined {
  const text = attribute(source, name);
  return text === undefined ? undefined : (readDateTime(text.trim())?.time ?? NaN);
}

/** Undefined unless all that may be in force now agree, and one surely is. */
export function sphereAt(documents: readonly Presence[], now: number): string | undefined {
  const possible = documents.flatMap(statementsIn).filter(({ from, until }) => !(now < from || until <= now));
  const certain = possible.find(({ from, until }) => from <= now && now < until);
  return possible.every(({ sphere }) => sphere === certain?.sphere) ? certain?.sphere : undefined;
}

/** The next time after `now` at which a stated sphere starts or ends, or Infinity. */
export const nextSphereChange = (documents: readonly Presence[], now: number): number =>
  documents
    .flatMap(statementsIn)
    .flatMap(({ from, until }) => [from, until])
    .reduce((next, time) => (time > now ? Math.min(next, time) : next), Infinity);
