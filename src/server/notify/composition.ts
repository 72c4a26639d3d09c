import type { CanonicalAddress } from '../../base/address.js';
import { composePresence } from '../../pidf/compose.js';
import type { Presence } from '../../pidf/model.js';
import type { Ruleset } from '../../privacy/access-rules/ruleset.js';
import { externalRulesets, namesRuleset } from '../publish/external-rulesets.js';
import type { Settings } from '../settings.js';
import type { Content } from '../store/publication.js';

interface Composed {
  readonly contents: readonly Content[];
  readonly presence: Presence;
}

/** A presentity's publications as one document, with all that is needed to disclose it. */
export class Composition {
  readonly presentity: CanonicalAddress;
  readonly contents: readonly Content[];
  /** Composed of every publication that the server can read, including those it decrypted. */
  readonly readable: Composed;
  /** Composed of only those that did not arrive encrypted, for watchers who cannot be reached confidentially. */
  readonly clear: Composed;
  /** Whether there is a body that the server cannot read. */
  readonly hasOpaque: boolean;
  /** Present when a location names an external ruleset. */
  readonly externalRulesets: ReadonlyMap<string, Ruleset> | undefined;

  constructor(
    presentity: CanonicalAddress,
    contents: readonly Content[],
    own: Ruleset | undefined,
    settings: Settings,
  ) {
    const isMixed = contents.some(({ encrypted }) => encrypted);
    this.presentity = presentity;
    this.contents = contents;
    this.readable = compose(presentity, isMixed ? contents.filter(({ presence }) => presence) : contents);
    this.clear = isMixed
      ? compose(
          presentity,
          contents.filter(({ encrypted }) => !encrypted),
        )
      : this.readable;
    this.hasOpaque = isMixed && contents.some(({ presence }) => !presence);
    const isGoverned = contents.some(({ presence }) => presence && namesRuleset(presence));
    this.externalRulesets = isGoverned ? externalRulesets(contents, presentity, own, settings) : undefined;
  }
}

function compose(presentity: CanonicalAddress, contents: readonly Content[]): Composed {
  return {
    contents,
    presence: composePresence(
      presentity,
      contents.map(({ presence }) => presence!),
    ),
  };
}
