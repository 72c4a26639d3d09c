import { GeopresenceError } from '../../base/errors.js';
import { checkDynamic } from '../../location/dynamic.js';
import type { Dynamic } from '../../location/location-info.js';
import { checkShape } from '../../location/shape-check.js';
import { position, type Shape } from '../../location/shape.js';
import type { Geopriv, Holder, Presence } from '../../pidf/model.js';
import { DEFAULT_RETENTION_MS } from '../../pidf/usage-rules.js';
import { isPlainDateTime, writeDateTime } from '../../xml/date-time.js';

/** The elements whose text changes as a device moves. */
const FIELDS = ['pos', 'radius', 'speed', 'heading', 'timestamp', 'retention-expiry'] as const;
type Field = (typeof FIELDS)[number];

// From the start tag to the end of its text.
const ELEMENT = new RegExp(`<(?:[^ \\t\\r\\n<>:/]+:)?(${FIELDS.join('|')})(?=[ \\t\\r\\n/>])[^<]*`, 'g');
const TEXT = />[ \t\r\n]*([^\s>](?:[^>]*[^\s>])?)[ \t\r\n]*$/d;
const NUMBERS = /^-?\d{1,9}(?:\.\d{1,20})?(?: -?\d{1,9}(?:\.\d{1,20})?){0,2}$/;
const MAX_ELEMENT_LENGTH = 512;

const MISFIT = new GeopresenceError('not-pidf', 'The values do not fit the markup.');

/**
 * A clean document with the text of its FIELDS cut out. A moving device sends the same markup with new numbers each
 * time, and such a document can be read by comparing bytes, at a tenth of the cost of parsing it.
 */
export class Markup {
  /** One more than there are fields. */
  readonly #pieces: readonly string[];
  /** For each kind of field, where its values stand among all of them. */
  readonly #places: readonly (readonly number[])[];

  private constructor(pieces: string[], fields: Field[]) {
    this.#pieces = pieces;
    this.#places = FIELDS.map((field) => fields.flatMap((each, place) => (each === field ? [place] : [])));
  }

  /** `presence` is what `bytes` were read as, with no warning. Undefined if they are not plain enough. */
  static of(bytes: Buffer, presence: Presence): Markup | undefined {
    const text = bytes.toString('latin1');
    // In a comment, CDATA or an instruction, what looks like an element is none.
    if (/<!|(?!^)<\?/.test(text)) return undefined;
    const pieces: string[] = [];
    const fields: Field[] = [];
    let offset = 0;
    for (const { 0: element, 1: field, index } of text.matchAll(ELEMENT)) {
      const value = element.length < MAX_ELEMENT_LENGTH && TEXT.exec(element)?.indices?.[1];
      if (!value || text[index + element.length + 1] !== '/') return undefined;
      // Decoded apart, as a slice of `text` would keep the old location alive.
      pieces.push(bytes.toString('latin1', offset, index + value[0]));
      fields.push(field as Field);
      offset = index + value[1];
    }
    // Each value of the model came from one of these elements. If there are no others, they pair up in order.
    const markup = new Markup([...pieces, bytes.toString('latin1', offset)], fields);
    return markup.read(bytes, presence) && markup;
  }

  /** What `readPresence` would give, from the `earlier` document of this markup. Undefined if it must be parsed. */
  read(bytes: Buffer, earlier: Presence): Presence | undefined {
    const texts = this.#cut(bytes.toString('latin1'));
    if (!texts) return undefined;
    try {
      const values = new Values(texts, this.#places);
      const holders = earlier.holders.map((holder) =>
        holder.timestamp ? { ...holder, timestamp: values.time('timestamp') } : holder,
      );
      const locations = earlier.locations.map((location) => moved(location, holders, values));
      return values.isUsedUp ? { ...earlier, holders, locations } : undefined;
    } catch (error) {
      if (error instanceof GeopresenceError) return undefined;
      throw error;
    }
  }

  #cut(text: string): string[] | undefined {
    const pieces = this.#pieces;
    const texts: string[] = [];
    let offset = 0;
    for (let i = 0; i < pieces.length; i++) {
      const piece = pieces[i]!;
      if (i > 0) {
        const end = text.indexOf('<', offset) - piece.indexOf('<');
        if (end <= offset) return undefined;
        texts.push(text.slice(offset, end));
        offset = end;
      }
      if (text.slice(offset, (offset += piece.length)) !== piece) return undefined;
    }
    return offset === text.length ? texts : undefined;
  }
}

/** Hands out each field's values in document order. Throws at anything but the plainest spelling. */
class Values {
  readonly #texts: readonly string[];
  readonly #places: readonly (readonly number[])[];
  readonly #used = FIELDS.map(() => 0);

  constructor(texts: readonly string[], places: readonly (readonly number[])[]) {
    this.#texts = texts;
    this.#places = places;
  }

  get isUsedUp(): boolean {
    return this.#used.every((count, i) => count === this.#places[i]!.length);
  }

  numbers(field: Field, count: number): [number, number?, number?] {
    const text = this.#next(field);
    const numbers = NUMBERS.test(text) ? text.split(' ').map(Number) : [];
    if (numbers.length !== count || numbers.some((number) => Object.is(number, -0))) throw MISFIT;
    return numbers as [number];
  }

  time(field: Field): string {
    const text = this.#next(field);
    if (!isPlainDateTime(text)) throw MISFIT;
    // Joined, so that it is a string of its own: a timestamp outlives the location in the text around it.
    return [text.slice(0, -1), text.includes('.') ? 'Z' : '.000Z'].join('');
  }

  #next(field: Field): string {
    const kind = FIELDS.indexOf(field);
    return this.#texts[this.#places[kind]![this.#used[kind]!++] ?? -1] ?? '';
  }
}

function moved(earlier: Geopriv, holders: readonly Holder[], values: Values): Geopriv {
  const timestamp = holders.find(({ id }) => id === earlier.holder.id)?.timestamp;
  if (earlier.deadlineFrom === 'receipt') throw MISFIT;
  const retentionExpiry = earlier.deadlineFrom
    ? writeDateTime(Date.parse(timestamp!) + DEFAULT_RETENTION_MS)
    : values.time('retention-expiry');
  const location = {
    ...earlier,
    shapes: earlier.shapes.map((shape) => movedShape(shape, values)),
    rules: { ...earlier.rules, retentionExpiry },
  };
  if (timestamp) location.timestamp = timestamp;
  if (earlier.dynamic) location.dynamic = movedDynamic(earlier.dynamic, values);
  return location;
}

function movedShape(earlier: Shape, values: Values): Shape {
  if (!('center' in earlier)) return earlier;
  const [lat, lon, alt] = values.numbers('pos', earlier.center.alt === undefined ? 2 : 3);
  const shape = { ...earlier, center: position(lat, lon!, alt) };
  if ('radius' in shape) shape.radius = values.numbers('radius', 1)[0];
  return checkShape(shape);
}

function movedDynamic(earlier: Dynamic, values: Values): Dynamic {
  const dynamic = { ...earlier };
  if (earlier.speed !== undefined) dynamic.speed = values.numbers('speed', 1)[0];
  if (earlier.heading) dynamic.heading = { azimuth: values.numbers('heading', 1)[0] };
  return checkDynamic(dynamic);
}
