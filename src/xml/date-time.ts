const DATE_TIME =
  /^(\d{4})-(\d\d?)-(\d\d?)[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:(Z|UTC|GMT)|([+-])(\d\d)(?::?([0-5]\d))?)?$/i;
const SCHEMA_FORM = /^\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?$/;
const PLAIN =
  /^2\d{3}-(?!02-(?:29|3)|(?:0[469]|11)-31)(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z$/;
const EARLIEST = -62_135_596_800_000;
const LATEST = 253_402_300_799_999;
const GREGORIAN_CYCLE_MS = 146_097 * 86_400_000;

export interface DateTime {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** False when the text named no zone, and UTC was assumed. */
  readonly hasZone: boolean;
  /** False when the spelling was understood but is not that of xs:dateTime, such as a one-digit day. */
  readonly isValid: boolean;
}

/** Whether the text is a real time in UTC, in the spelling that nearly every sender uses. */
export const isPlainDateTime = (text: string): boolean => PLAIN.test(text);

/** Reads an xs:dateTime and its common misspellings. A date that does not exist gives undefined. */
export function readDateTime(text: string): DateTime | undefined {
  const trimmed = text.trim();
  if (isPlainDateTime(trimmed)) return { time: Date.parse(trimmed), hasZone: true, isValid: true };
  const match = DATE_TIME.exec(trimmed);
  if (!match) return undefined;
  // Date.UTC takes years below 100 for 19xx, so count from one cycle of the calendar later.
  const year = field(match[1]) + 400;
  const month = field(match[2]);
  const midnight = Date.UTC(year, month - 1, field(match[3]));
  const seconds = field(match[4]) * 3600 + field(match[5]) * 60 + field(match[6]);
  const sinceMidnight = seconds * 1000 + (match[7] ? Number(match[7].slice(0, 3).padEnd(3, '0')) : 0);
  const offset = field(match[10]) * 60 + field(match[11]);
  const isDate = year > 400 && month >= 1 && month <= 12 && field(match[3]) >= 1 && midnight < Date.UTC(year, month, 1);
  if (!isDate || field(match[5]) > 59 || field(match[6]) > 60 || sinceMidnight > 86_400_000 || offset > 14 * 60)
    return undefined;
  return {
    time: clamp(midnight - GREGORIAN_CYCLE_MS + sinceMidnight - (match[9] === '-' ? -offset : offset) * 60_000),
    hasZone: Boolean(match[8] ?? match[9]),
    isValid: SCHEMA_FORM.test(trimmed),
  };
}

const field = (digits: string | undefined): number => (digits ? Number(digits) : 0);

const clamp = (time: number): number => Math.min(Math.max(time, EARLIEST), LATEST);

/** ISO 8601 in UTC, kept within the years 1 to 9999, where it is also an xs:dateTime. */
export const writeDateTime = (time: number): string => new Date(clamp(time)).toISOString();
