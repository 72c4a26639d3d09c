import { badEntry, shown } from '../../gis/problem.js';
import { readDateTime } from '../../xml/date-time.js';
import type { Period } from '../period.js';

/** Esri counts milliseconds. A smaller number would be within days of 1970, and is a spreadsheet's count of days. */
const LEAST_MILLISECONDS = 1e10;
/** What Microsoft's and Esri's programs store for a date that was left empty. */
const NO_DATE = /^(?:-|<null>|0|0000\D?00\D?00.*|1899\D?12\D?30.*|-2209161600000)?$/i;

/** A date or time with the year first, in UTC unless it names a zone. Other orders are ambiguous, and give undefined. */
export function readTime(value: string | number): number | undefined {
  if (typeof value === 'number' && Math.abs(value) >= LEAST_MILLISECONDS) return value;
  if (/^\d{13}$/.test(String(value))) return Number(value);
  const [, year, month, day, rest] =
    /^(\d{4})(?:[-/.](\d\d?)[-/.]|(\d\d))(\d\d?)(.*)$/
      .exec(String(value).trim())
      ?.filter((part) => part !== undefined) ?? [];
  return year ? readDateTime(`${year}-${month}-${day}${rest || 'T00:00'}`)?.time : undefined;
}

function timeIn(column: string, value: unknown): number | undefined {
  if (value === undefined || value === null) return undefined;
  const isPlain = typeof value === 'string' || typeof value === 'number';
  if (isPlain && NO_DATE.test(String(value).trim())) return undefined;
  const time = isPlain ? readTime(value) : undefined;
  return time ?? badEntry(`${column} must be a date with the year first, such as 2030-01-31, not ${shown(value)}.`);
}

export function periodOf(effectiveCell: unknown, expireCell: unknown): Period | undefined {
  const [effective, expire] = [timeIn('Effective', effectiveCell), timeIn('Expire', expireCell)];
  return (effective ?? expire) === undefined ? undefined : { effective, expire };
}
