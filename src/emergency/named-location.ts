// What a `Geolocation` value stands for in its own message: a part of the body or, against the RFC, a position.
import { GeopresenceError, type Warning } from '../base/errors.js';
import { readGeoUri } from '../location/geo-uri.js';
import type { MimeEntity } from '../mime/entity.js';
import { contentIdOf, findByCid } from '../mime/multipart.js';
import type { Presence } from '../pidf/model.js';
import { readUsageRules } from '../pidf/usage-rules.js';
import { Ids } from '../pidf/ids.js';
import { GEOPRIV } from '../pidf/namespaces.js';
import { brief, Place } from '../pidf/warnings.js';
import { element } from '../xml/tree.js';
import { isByValue, type LocationValue } from './geolocation-header.js';

const WHERE = { place: 'Geolocation', reference: 'RFC 6442 §4.1' };

export const isGeoUri = ({ uri }: LocationValue): boolean => /^geo:/i.test(uri);

/** Some carriers name a part by its Content-ID as it stands, or under another scheme than `cid:`. */
export const spellsContentId = ({ uri }: LocationValue, contentId: string | undefined): boolean =>
  contentId === uri || contentId === uri.slice(uri.indexOf(':') + 1);

/** The part that a value names. */
export function partNamedBy(
  value: LocationValue,
  parts: readonly MimeEntity[],
  warnings: Warning[],
): MimeEntity | undefined {
  const { uri } = value;
  if (isByValue(value)) {
    const part = findByCid(parts, uri);
    const message = `No part of the body has the Content-ID that ${brief(uri)} names.`;
    if (!part) warnings.push({ code: 'cid-not-found', message, ...WHERE });
    return part;
  }
  const part = parts.find((each) => spellsContentId(value, contentIdOf(each)));
  const message = `${brief(uri)} names a part of the body, but is no cid: URL. Receivers may take it for a reference.`;
  if (part) warnings.push({ code: 'geolocation-not-cid', message, ...WHERE });
  return part;
}

/** A document for each `geo:` URI that names a place. It states no rules, so the defaults of RFC 4119 bind it. */
export function geoUriDocuments(values: readonly LocationValue[], now: number, warnings: Warning[]): Presence[] {
  return values.filter(isGeoUri).flatMap(({ uri }): Presence[] => {
    const message = 'A geo: URI is not allowed here, since it carries no usage rules. Receivers may pass it over.';
    warnings.push({ code: 'geolocation-geo-uri', message, ...WHERE });
    try {
      const holder = { kind: 'tuple', id: 'location' } as const;
      const { rules } = readUsageRules(element(GEOPRIV, 'usage-rules'), now, new Place(undefined), new Ids());
      const shapes = [readGeoUri(uri)];
      return [{ holders: [holder], locations: [{ holder, shapes, civic: [], rules, deadlineFrom: 'receipt' }] }];
    } catch (error) {
      if (!(error instanceof GeopresenceError)) throw error;
      warnings.push({ code: error.code, message: error.message, place: 'Geolocation', reference: 'RFC 5870 §3' });
      return [];
    }
  });
}
