import { CIVIC_ELEMENTS, isCountryCode, isRegisteredExtension } from '../../location/civic/address.js';
import { readDouble } from '../../location/double.js';
import { CIVIC_ADDR, CIVIC_EXT, CONFIDENCE, DYNAMIC, GEO_SHAPE, GML } from '../../location/namespaces.js';
import { isShapeType, MEASURES } from '../../location/shape.js';
import type { XmlElement } from '../../xml/tree.js';
import { DATA_MODEL, PIDF, RPID } from '../namespaces.js';
import { isGeopriv } from '../read/find-geopriv.js';
import { isAnyUri } from './datatypes.js';

/**
 * What a published schema demands of an element. Extension points are lax: a validator checks whatever it has a schema
 * for, however deep in a vendor's element, so a fragment is fit to pass on only if those parts hold.
 */
export interface Production {
  /** Matches the children's names, each followed by a space. One from another namespace is `*`. */
  readonly content?: RegExp;
  /** Given instead of `content` when the element holds only text. */
  readonly text?: (text: string) => boolean;
  /** Matches each attribute's name. One in a namespace is `*`, except for `xml:lang` and `gml:id`. */
  readonly attributes?: RegExp;
  readonly requires?: string;
}

const ANY = /^/;
/** Matches no content, for an element that may not stand in an extension at all. */
const NEVER: Production = { content: /$./ };
const anyText = (): boolean => true;
const areDoubles = (text: string): boolean => text.split(/[ \t\n]+/).every((word) => !word || isDouble(word));
const isDouble = (text: string): boolean => Number.isFinite(readDouble(text.trim()));

// RFC 4480 §5.1.
const RPID_ELEMENTS: Readonly<Record<string, Production>> = {
  activities: {
    content:
      /^(note )*(unknown |((appointment|away|breakfast|busy|dinner|holiday|in-transit|looking-for-work|meal|meeting|on-the-phone|performance|permanent-absence|playing|presentation|shopping|sleeping|spectator|steering|travel|tv|vacation|working|worship|other|\*) )*)$/,
    attributes: ANY,
  },
  mood: {
    content:
      /^(note )*(unknown |((afraid|amazed|angry|annoyed|anxious|ashamed|bored|brave|calm|cold|confused|contented|cranky|curious|depressed|disappointed|disgusted|distracted|embarrassed|excited|flirtatious|frustrated|grumpy|guilty|happy|hot|humbled|humiliated|hungry|hurt|impressed|in_awe|in_love|indignant|interested|invincible|jealous|lonely|mean|moody|nervous|neutral|offended|playful|proud|relieved|remorseful|restless|sad|sarcastic|serious|shocked|shy|sick|sleepy|stressed|surprised|thirsty|worried|other|\*) )+)$/,
    attributes: ANY,
  },
  class: { text: anyText },
  'place-is': { content: /^(note )*(audio )?(video )?(text )?$/, attributes: ANY },
  'place-is/audio': { content: /^(noisy|ok|quiet|unknown) $/ },
  'place-is/video': { content: /^(toobright|ok|dark|unknown) $/ },
  'place-is/text': { content: /^(uncomfortable|inappropriate|ok|unknown) $/ },
  'place-type': { content: /^(note )*(other |(\* )+)$/, attributes: ANY },
  privacy: { content: /^(note )*(unknown |(audio )?(text )?(video )?(\* )*)$/, attributes: ANY },
  relationship: { content: /^(note )*((assistant|associate|family|friend|other|self|supervisor|unknown) |(\* )*)$/ },
  'service-class': { content: /^(note )*((courier|electronic|freight|in-person|postal|unknown) |(\* )+)$/ },
  sphere: { content: /^((home|work|unknown) |(\* )*)$/, attributes: ANY },
  'status-icon': { text: isAnyUri, attributes: ANY },
  'time-offset': { text: (text) => /^\s*[+-]?\d{1,18}\s*$/.test(text), attributes: ANY },
  'user-input': { text: (text) => text === 'active' || text === 'idle', attributes: ANY },
};

// RFC 5491 §5.2. A relative location (RFC 7035) holds these shapes too. GML beyond them is not vouched for.
const GEOMETRY = /^(gml:id|srsName|srsDimension)$/;
const GML_ELEMENTS: Readonly<Record<string, Production>> = {
  Point: { content: /^pos $/, attributes: GEOMETRY },
  Polygon: { content: /^exterior $/, attributes: GEOMETRY },
  exterior: { content: /^LinearRing $/ },
  LinearRing: { content: /^(posList |(pos ){4,})$/, attributes: /^gml:id$/ },
  pos: { text: areDoubles, attributes: /^srs(Name|Dimension)$/ },
  posList: { text: areDoubles, attributes: /^(srsName|srsDimension|count)$/ },
};
const MEASURE: Production = { text: isDouble, attributes: /^uom$/, requires: 'uom' };
const TEXT_IN_A_LANGUAGE: Production = { text: anyText, attributes: /^xml:lang$/ };

const lookUp = (table: Readonly<Record<string, Production>>, name: string): Production | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

const built: Record<string, Production> = {};

/** The rules for an element, or undefined if no schema defines it. `parent` is given only if a schema defines that. */
export function productionOf(node: XmlElement, parent: XmlElement | undefined): Production | undefined {
  const { namespace, name } = node;
  const isLocal = parent?.namespace === namespace;
  if (isGeopriv(node)) return NEVER;
  switch (namespace) {
    case GML:
      return lookUp(GML_ELEMENTS, name) ?? (/^(location|position)$/.test(name) ? undefined : NEVER);
    case GEO_SHAPE:
      if (isLocal) return name === 'base' ? { content: /^gml:Polygon $/ } : MEASURE;
      if (!isShapeType(name)) return undefined;
      return (built[name] ??= {
        content: new RegExp(`^${[name === 'Prism' ? 'base' : 'gml:pos', ...MEASURES[name]].join(' ')} $`),
        attributes: GEOMETRY,
      });
    case CIVIC_ADDR:
      if (!isLocal) {
        if (name !== 'civicAddress') return undefined;
        return (built[name] ??= {
          content: new RegExp(`^(${CIVIC_ELEMENTS.join(' )?(')} )?(\\* )*$`),
          attributes: ANY,
        });
      }
      if (name === 'country') return { text: (text) => isCountryCode(text.trim()) };
      return name === 'PLC' ? { text: anyText } : TEXT_IN_A_LANGUAGE;
    case CIVIC_EXT:
      return isRegisteredExtension(name) ? TEXT_IN_A_LANGUAGE : undefined;
    case DYNAMIC:
      if (!isLocal) {
        if (name !== 'Dynamic') return undefined;
        return { content: /^(orientation )?(speed )?(heading )?(\* )*$/, attributes: /[*:]/ };
      }
      return { text: name === 'speed' ? isDouble : (text) => areDoubles(text) && /^\S+(\s+\S+)?$/.test(text.trim()) };
    case CONFIDENCE:
      return name === 'confidence' ? { text: isConfidence, attributes: /^pdf$/ } : undefined;
    case RPID:
      if (!isLocal) return lookUp(RPID_ELEMENTS, name);
      if (name === 'note' || name === 'other') return TEXT_IN_A_LANGUAGE;
      return lookUp(RPID_ELEMENTS, `${parent.name}/${name}`) ?? { text: (text) => text === '' };
    case DATA_MODEL:
      if (name === 'deviceID') return { text: isAnyUri };
      return name === 'device' || name === 'person' ? NEVER : undefined;
    default:
      return namespace === PIDF && name === 'presence' ? NEVER : undefined;
  }
}

const isConfidence = (text: string): boolean =>
  text.trim() === 'unknown' || (/^\+?[\d.]{1,20}$/.test(text.trim()) && Number(text) > 0 && Number(text) < 100);
