import type { ShapeLimits } from '../../location/limits.js';
import { readLocationInfo } from '../../location/location-info-xml.js';
import type { LocationInfo } from '../../location/location-info.js';
import { element, langOf, type XmlElement } from '../../xml/tree.js';
import type { Ids } from '../ids.js';
import { registeredMethod } from '../methods.js';
import type { Geopriv, Holder } from '../model.js';
import { GEOPRIV } from '../namespaces.js';
import { readProvidedBy } from '../provided-by.js';
import { checkExtensions, checkGlobalAttributes } from '../schema/extensions.js';
import { findFault } from '../schema/validate.js';
import { isPermission, isRule, readUsageRules } from '../usage-rules.js';
import { type Draft, readNote } from '../values.js';
import { brief, type Place } from '../warnings.js';
import { checkNamespace, type ContentModel, merged, sortChildren } from './content-model.js';
import type { FoundGeopriv } from './find-geopriv.js';

const REFERENCE = 'RFC 4119 §2.2';

// Each address repeats the language that it inherits, so a long one would multiply the size of a document.
const MAX_LANG_LENGTH = 64;

const MODEL: ContentModel<'location-info' | 'usage-rules' | 'method' | 'provided-by'> = {
  reference: REFERENCE,
  namespace: GEOPRIV,
  sequence: ['location-info', 'usage-rules', 'method', 'provided-by', 'other'],
  required: ['location-info', 'usage-rules'],
};

const LOCATION_INFO: ContentModel<never> = { reference: 'RFC 4119 §2.2.1', namespace: GEOPRIV, sequence: ['other'] };

/** What holds for the whole of the document being read. */
export interface Reading {
  readonly now: number;
  readonly ids: Ids;
  readonly limits: ShapeLimits | undefined;
  readonly extraMethods: readonly string[] | undefined;
}

export function readGeopriv(found: FoundGeopriv, holder: Holder, place: Place, reading: Reading): Geopriv {
  const { ids } = reading;
  const { kind, id, timestamp } = holder;
  const node = found.element;
  checkNamespace(node, GEOPRIV, place, REFERENCE);
  if (node.name !== 'geopriv') place.warn('element-name', `<${node.name}> was read as <geopriv>.`, REFERENCE);
  const children = sortChildren(node, MODEL, place);
  const lang = langOf(node) ?? found.lang;
  const { unknown, shapes, civic, confidence, dynamic } = readChunks(children['location-info'], lang, place, reading);

  // A rule found outside `usage-rules` is obeyed if it restricts, and ignored if it permits.
  const stray = children.other?.filter(isRule) ?? [];
  const ruleElements = [...(children['usage-rules'] ?? [])];
  if (stray.length > 0) {
    place.warn('rule-misplaced', `<${stray[0]!.name}> belongs inside <usage-rules>.`, 'RFC 4119 §2.2.2');
    ruleElements.push(
      element(
        GEOPRIV,
        'usage-rules',
        {},
        stray.filter((rule) => !isPermission(rule)),
      ),
    );
  }
  const since = timestamp ?? reading.now;
  const { rules, isStated } = readUsageRules(merged(ruleElements), since, place.at('usage-rules'), ids);

  const location: Draft<Geopriv> = timestamp
    ? { holder: { kind, id }, timestamp, shapes, civic, rules }
    : { holder: { kind, id }, shapes, civic, rules };
  if (!isStated) location.deadlineFrom = timestamp ? 'timestamp' : 'receipt';
  if (confidence) location.confidence = confidence;
  if (dynamic) location.dynamic = dynamic;
  const method = children.method && readMethod(children.method[0]!, place, reading);
  if (method) location.method = method;
  const providedBy = children['provided-by'] && readProvidedBy(merged(children['provided-by']), place);
  if (providedBy) location.providedBy = providedBy;
  if (unknown.length > 0) location.locationExtensions = unknown;
  const extensions = children.other?.filter((each) => !isRule(each));
  if (extensions?.length) location.extensions = checkExtensions(extensions, GEOPRIV, place, ids);
  return location;
}

/** Reads the children of `location-info`: shapes, addresses, confidence and motion. */
function readChunks(
  nodes: readonly XmlElement[] | undefined,
  lang: string | undefined,
  parent: Place,
  { ids, limits }: Reading,
): LocationInfo & { unknown: XmlElement[] } {
  const place = parent.at('location-info');
  const node = merged(nodes ?? []);
  const chunks = sortChildren(node, LOCATION_INFO, place).other ?? [];
  const inherited = langOf(node) ?? lang;
  let isClean = true;
  const info = readLocationInfo(
    chunks,
    (warning) => {
      isClean = false;
      place.add(warning);
    },
    inherited && inherited.length <= MAX_LANG_LENGTH ? inherited : undefined,
    limits,
  );
  // The readers of shapes and addresses pass over what does not change the location, but a validator would not.
  const unknown = new Set(info.unknown);
  for (const chunk of isClean ? chunks : []) {
    if (unknown.has(chunk)) continue;
    const fault = findFault(chunk);
    if (fault) place.warn('location-markup', `${fault}.`, LOCATION_INFO.reference);
    else checkGlobalAttributes(chunk, place, ids);
  }
  checkExtensions(info.unknown, GEOPRIV, place, ids);
  return info;
}

function readMethod(node: XmlElement, place: Place, { extraMethods }: Reading): string {
  const reference = 'RFC 4119 §2.2.3';
  const { text } = readNote(node, place, reference);
  if (!registeredMethod(text, extraMethods)) {
    place.warn('method-unregistered', `The method "${brief(text)}" is not a registered token.`, reference);
  }
  return text;
}
