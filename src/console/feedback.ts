import { byId, element } from './dom.js';

const ANNOUNCEMENT_MS = 10_000;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Tells those who use a screen reader. Never pass a location: nothing here knows its deadline. */
export function announce(text: string): void {
  const line = byId('announcements').appendChild(element('p', {}, text));
  setTimeout(() => line.remove(), ANNOUNCEMENT_MS);
}

export function showError(container: Element, message: string): void {
  container.querySelector('.error')!.textContent = message;
}

/** Runs one submission at a time and shows its failure. The button is not disabled, since that would drop the focus. */
export function onSubmit(form: HTMLFormElement, act: (submitter: HTMLElement | null) => void | Promise<void>): void {
  const submit = async (submitter: HTMLElement | null): Promise<void> => {
    form.classList.add('busy');
    showError(form, '');
    try {
      await act(submitter);
    } catch (error) {
      showError(form, messageOf(error));
    } finally {
      form.classList.remove('busy');
    }
  };
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    if (!form.classList.contains('busy')) void submit(event.submitter);
  });
}
