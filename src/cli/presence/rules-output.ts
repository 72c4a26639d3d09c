import { oneLine } from '../../base/printable.js';
import { describeRule } from '../../privacy/access-rules/describe.js';
import type { Rule } from '../../privacy/access-rules/ruleset.js';
import { print } from '../terminal.js';

// A long list of exceptions should not push every other line's grant off the screen.
const WIDEST_COLUMN = 40;

/** One line for each rule: whom it is for, what it gives, and when. */
export function printRules(rules: readonly Rule[]): void {
  const described = rules.map((rule) => describeRule(rule, Date.now()));
  const width = described.reduce(
    (most, { who }) => (who.length > WIDEST_COLUMN ? most : Math.max(most, who.length)),
    0,
  );
  for (const { who, grants, when } of described) {
    print(oneLine(`${who.padEnd(width)}  ${grants}${when ? `; ${when}` : ''}`));
  }
}
