import { GeopresenceError } from './errors.js';

/** Text such as `90s`, `10m`, `24h`, `7d`, `1h30m` or `10 minutes`. Text with no unit is refused. */
export type Duration = string;

const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const TERM =
  /(\d+(?:\.\d+)?) ?(ms|millisecond|s(?:ec(?:ond)?)?|m(?:in(?:ute)?)?|h(?:r|our)?|d(?:ay)?)(?:(?<=[a-z]{2})s)?(?![a-z]) ?/g;
const LONGEST_MS = 36_500 * UNIT_MS.d;

/** Milliseconds. A number is taken as that already, as everywhere in JavaScript. */
export function parseDuration(duration: Duration | number): number {
  let total = 0;
  const text = typeof duration === 'number' ? `${duration.toFixed()}ms` : String(duration).trim();
  const rest = text.replace(TERM, (_, amount: string, unit: string) => {
    total += Number(amount) * UNIT_MS[(/^(ms|mil)/.test(unit) ? 'ms' : unit[0]) as keyof typeof UNIT_MS];
    return '';
  });
  if (text !== '' && rest === '' && total <= LONGEST_MS) return Math.round(total);
  const message = /^[\d.]+$/.test(text)
    ? `Give a unit, as in ${text}s, ${text}m or ${text}h.`
    : total > LONGEST_MS
      ? `"${text}" is longer than 100 years.`
      : `"${String(duration)}" is not a duration. Write a number and a unit, such as 90s, 10m or 24h.`;
  throw new GeopresenceError('invalid-duration', message);
}

/** The two largest units, such as `9m58s`. */
export function formatDuration(milliseconds: number): Duration {
  let rest = Math.max(0, Math.round(milliseconds / 1000)) * 1000;
  const terms: string[] = [];
  for (const unit of ['d', 'h', 'm', 's'] as const) {
    const amount = Math.floor(rest / UNIT_MS[unit]);
    rest -= amount * UNIT_MS[unit];
    if (amount > 0 || terms.length > 0) terms.push(amount > 0 ? `${amount}${unit}` : '');
  }
  return terms.slice(0, 2).join('') || '0s';
}
