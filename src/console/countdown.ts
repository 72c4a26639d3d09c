import { element, setText } from './dom.js';

const URGENT_MS = 10_000;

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

export function tickCountdowns(): void {
  for (const time of document.querySelectorAll<HTMLTimeElement>('time.countdown')) tick(time);
}

function tick(time: HTMLTimeElement): HTMLTimeElement {
  const remaining = Date.parse(time.dateTime) - Date.now();
  setText(time, `Expires in ${formatRemaining(remaining)}`);
  time.classList.toggle('warning', remaining <= URGENT_MS);
  return time;
}
