import { byId } from './dom.js';

/** The ARIA tabs pattern: one stop for the Tab key, and arrows between the tabs. */
export function showTabs(onChange: () => void): void {
  const list = byId('tabs');
  const tabs = [...list.querySelectorAll('button')];
  const select = (chosen: HTMLElement): void => {
    for (const tab of tabs) {
      tab.setAttribute('aria-selected', String(tab === chosen));
      tab.tabIndex = tab === chosen ? 0 : -1;
      byId(tab.getAttribute('aria-controls')!).hidden = tab !== chosen;
    }
    chosen.focus();
    onChange();
  };
  tabs.forEach((tab, index) => {
    const targets: Record<string, number> = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 };
    tab.addEventListener('click', () => select(tab));
    tab.addEventListener('keydown', (event) => {
      const target = targets[event.key];
      if (target === undefined) return;
      event.preventDefault();
      select(tabs.at(target % tabs.length)!);
    });
  });
  list.hidden = false;
  select(tabs[0]!);
}
