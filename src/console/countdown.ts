import { element, setText } from './dom.js';

const URGENT_MS = 10_000;
/** Beyond this age, someone on foot may be a kilometre away. */
const STALE_MS = 15 * 60_000;
/** Clocks may differ by this much. */
const SKEW_MS = 5 * 60_000;

export const isStale = (timestamp: string): boolean => Date.now() - Date.parse(timestamp) >= STALE_MS;

export function ageText(timestamp: string): string {
  const elapsed = Date.now() - Date.parse(timestamp);
  const minutes = Math.floor(elapsed / 60_000);
  if (elapsed < -SKEW_MS) return 'Dated in the future';
  if (minutes < 1) return 'Just now';
  const text = `${minutes < 60 ? `${minutes} min` : formatRemaining(minutes * 60_000)} old`;
  return isStale(timestamp) ? `Stale: ${text}` : text;
}

function formatRemaining(milliseconds: number): string {
  const seconds = Math.max(0, Math.ceil(milliseconds / 1000));
  const [days, hours, minutes] = [seconds / 86_400, seconds / 3600, seconds / 60].map(Math.floor);
  if (days! >= 2) return `${days} days`;
  if (hours) return minutes! % 60 ? `${hours} h ${minutes! % 60} min` : `${hours} h`;
  return `${minutes}:${String(seconds % 60).padStart(2, '0')}`;
}

/** The time left until a deadline. `tickCountdowns` keeps it current. */
export function countdown(deadline: string): HTMLTimeElement {
  const title = new Date(deadline).toLocaleString();
  return tick(element('time', { className: 'chip countdown', dateTime: deadline, title }));
}

/** How long ago a location was measured. `tickCountdowns` keeps it current. */
export function age(timestamp: string): HTMLTimeElement {
  const title = new Date(timestamp).toLocaleString();
  return tickAge(element('time', { className: 'chip age', dateTime: timestamp, title }));
}

function tickAge(time: HTMLTimeElement): HTMLTimeElement {
  setText(time, ageText(time.dateTime));
  time.classList.toggle('warning', isStale(time.dateTime));
  return time;
}

export function tickCountdowns(): void {
  for (const time of document.querySelectorAll<HTMLTimeElement>('time.age')) tickAge(time);
  for (const time of document.querySelectorAll<HTMLTimeElement>('time.countdown')) tick(time);
}

function tick(time: HTMLTimeElement): HTMLTimeElement {
  const remaining = Date.parse(time.dateTime) - Date.now();
  setText(time, `Expires in ${formatRemaining(remaining)}`);
  time.classList.toggle('warning', remaining <= URGENT_MS);
  return time;
}
