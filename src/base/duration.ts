import { GeopresenceError } from './errors.js';

/** Text such as `90s`, `10m`, `24h`, `7d` or `1h30m`. A bare number is refused, since its unit would be a guess. */
export type Duration = string;

const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const TERM = /(\d+(?:\.\d+)?)(ms|[smhd])/g;
const LONGEST_MS = 36_500 * UNIT_MS.d;

/** Milliseconds. */
export function parseDuration(duration: Duration): number {
  let total = 0;
  const text = String(duration).trim();
  const rest = text.replace(TERM, (_, amount: string, unit: keyof typeof UNIT_MS) => {
    total += Number(amount) * UNIT_MS[unit];
    return '';
  });
  if (text === '' || rest !== '' || total > LONGEST_MS) {
    throw new GeopresenceError(
      'invalid-duration',
      `"${text}" is not a duration of at most 100 years. Write a number and a unit, such as 90s, 10m or 24h.`,
    );
  }
  return Math.round(total);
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
