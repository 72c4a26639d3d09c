import { type Command, Option } from 'commander';
import { accessRules } from '../../agent/rules/access-rules.js';
import { decodeUtf8 } from '../../base/bytes.js';
import type { Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { Ruleset } from '../../privacy/access-rules/ruleset.js';
import { MAX_RULESET_BYTES, readRuleset, writeRuleset } from '../../privacy/access-rules/xml/document.js';
import { readInput } from '../input.js';
import { addXcapFlags, type ConnectionFlags, xcapConnectionFrom } from '../presence/connection-flags.js';
import { printRules } from '../presence/rules-output.js';
import { print, tell } from '../terminal.js';

interface RulesFlags extends ConnectionFlags {
  readonly json?: boolean;
  readonly xml?: boolean;
  readonly replace?: string;
}

const HELP = `
Example:
  geopresence rules --as sip:alice@example.com
  geopresence rules --as sip:alice@example.com --xml > rules.xml
  geopresence rules --as sip:alice@example.com --replace rules.xml`;

export function define(command: Command): void {
  command
    .description('Show who may see your presence and location.')
    .option('--json', 'print the rules as JSON')
    .addOption(new Option('--xml', 'print them as an RFC 4745 document').conflicts('json'))
    .option('--replace <file>', 'first replace all of them with this RFC 4745 document');
  addXcapFlags(command).addHelpText('after', HELP).action(show);
}

async function show(flags: RulesFlags): Promise<void> {
  const stored = accessRules(await xcapConnectionFrom(flags));
  if (flags.replace !== undefined) await stored.put(await readFile(flags.replace));
  const ruleset = await stored.get();
  if (flags.json) print(JSON.stringify(ruleset, undefined, 2));
  else if (flags.xml) print(decodeUtf8(writeRuleset(ruleset)).trimEnd());
  else if (ruleset.rules.length > 0) printRules(ruleset.rules);
  else tell('No rules: the server\'s default applies to everyone. Add one with "geopresence allow".');
}

async function readFile(path: string): Promise<Ruleset> {
  const warnings: Warning[] = [];
  const ruleset = readRuleset(await readInput(path, MAX_RULESET_BYTES), { warnings });
  for (const { code, message } of warnings) tell(`warning: ${oneLine(message)} [${code}]`);
  return ruleset;
}
