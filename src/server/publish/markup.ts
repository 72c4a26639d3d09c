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
const NUMBER = /^-?\d{1,9}(?:\.\d{1,20})?$/;
const BLANK_TIME = '2000-01-01T00:00:00Z';
const MAX_ELEMENT_LENGTH = 512;
const MAX_FIELDS = 64;

const MISFIT = new GeopresenceError('not-pidf', 'The values do not fit the markup.');

/**
 * A clean document with the text of its FIELDS cut out. A moving device sends the same markup with new numbers each
 * time, and such a document can be read by comparing bytes, at a tenth of the cost of parsing it.
 */
export class Markup {
  /** The model, with no real value left in any field. */
  #blank: Presence;
  /** One more than there are fields. */
  readonly #pieces: readonly string[];
  /** For each value in the order that `filled` asks for them, its place among the fields. */
  readonly #order: number[] = [];

  private constructor(presence: Presence, pieces: string[]) {
    this.#blank = presence;
    this.#pieces = pieces;
  }

  /** `presence` is what the wire bytes were read as, with no warning. Undefined if they are not plain enough. */
  static of(bytes: string, presence: Presence): Markup | undefined {
    // In a comment, CDATA or an instruction, what looks like an element is none.
    if (/<!|(?!^)<\?/.test(bytes)) return undefined;
    const pieces: string[] = [];
    const fields: { readonly name: string; readonly text: string; isTaken: boolean }[] = [];
    let offset = 0;
    for (const { 0: element, 1: name = '', index } of bytes.matchAll(ELEMENT)) {
      const value = element.length < MAX_ELEMENT_LENGTH && TEXT.exec(element)?.indices?.[1];
      if (!value || fields.length >= MAX_FIELDS || bytes[index + element.length + 1] !== '/') return undefined;
      pieces.push(bytes.slice(offset, index + value[0]));
      fields.push({ name, text: element.slice(...value), isTaken: false });
      offset = index + value[1];
    }
    // Copies, as slices would keep the old location alive.
    const markup = new Markup(presence, structuredClone([...pieces, bytes.slice(offset)]));
    const blank = filled(presence, (field) => {
      const place = fields.findIndex(({ name, isTaken }) => name === field && !isTaken);
      if (place < 0) throw MISFIT;
      fields[place]!.isTaken = true;
      markup.#order.push(place);
      const { text } = fields[place]!;
      return isPlainDateTime(text) ? BLANK_TIME : text.replace(/-?[\d.]+/g, '0.5');
    });
    // Each value of the model came from one of these elements. If there are no others, they pair up in order.
    if (!blank || markup.#order.length < fields.length) return undefined;
    markup.#blank = structuredClone(blank);
    return markup;
  }

  /** What `readPresence` would give for these wire bytes. Undefined if they must be parsed. */
  read(bytes: string): Presence | undefined {
    const texts = this.#cut(bytes);
    let taken = 0;
    return texts && filled(this.#blank, () => texts[this.#order[taken++]!]!);
  }

  #cut(bytes: string): string[] | undefined {
    const pieces = this.#pieces;
    const texts: string[] = [];
    let offset = 0;
    for (let i = 0; i < pieces.length; i++) {
      const piece = pieces[i]!;
      if (i > 0) {
        const end = bytes.indexOf('<', offset) - piece.indexOf('<');
        if (end <= offset) return undefined;
        texts.push(bytes.slice(offset, end));
        offset = end;
      }
      if (bytes.slice(offset, (offset += piece.length)) !== piece) return undefined;
    }
    return offset === bytes.length ? texts : undefined;
  }
}

/** Gives the text of the next field of this name. */
type Values = (field: Field) => string;

function filled(model: Presence, values: Values): Presence | undefined {
  try {
    const holders = model.holders.map((holder) =>
      holder.timestamp ? { ...holder, timestamp: timeOf(values('timestamp')) } : holder,
    );
    return { ...model, holders, locations: model.locations.map((location) => moved(location, holders, values)) };
  } catch (error) {
    if (error instanceof GeopresenceError) return undefined;
    throw error;
  }
}

// Anything but the plainest spelling is left to the parser.
function numberOf(text: string): number {
  const number = NUMBER.test(text) ? Number(text) : -0;
  if (Object.is(number, -0)) throw MISFIT;
  return number;
}

function timeOf(text: string): string {
  if (!isPlainDateTime(text)) throw MISFIT;
  return text.includes('.') ? text : `${text.slice(0, -1)}.000Z`;
}

function moved(earlier: Geopriv, holders: readonly Holder[], values: Values): Geopriv {
  const timestamp = holders.find(({ id }) => id === earlier.holder.id)?.timestamp;
  if (earlier.deadlineFrom === 'receipt') throw MISFIT;
  const retentionExpiry = earlier.deadlineFrom
    ? writeDateTime(Date.parse(timestamp!) + DEFAULT_RETENTION_MS)
    : timeOf(values('retention-expiry'));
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
  const text = values('pos');
  const first = text.indexOf(' ');
  const second = earlier.center.alt === undefined ? text.length : text.lastIndexOf(' ');
  if (first < 0) throw MISFIT;
  const alt = second < text.length ? numberOf(text.slice(second + 1)) : undefined;
  const shape = {
    ...earlier,
    center: position(numberOf(text.slice(0, first)), numberOf(text.slice(first + 1, second)), alt),
  };
  if ('radius' in shape) shape.radius = numberOf(values('radius'));
  return checkShape(shape);
}

function movedDynamic(earlier: Dynamic, values: Values): Dynamic {
  const dynamic = { ...earlier };
  if (earlier.speed !== undefined) dynamic.speed = numberOf(values('speed'));
  if (earlier.heading) dynamic.heading = { azimuth: numberOf(values('heading')) };
  return checkDynamic(dynamic);
}
