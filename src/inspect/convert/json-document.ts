import { z } from 'zod';
import { GeopresenceError } from '../../base/errors.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { checkAddress } from '../../location/civic/check.js';
import { checkConfidence } from '../../location/confidence.js';
import { checkDynamic } from '../../location/dynamic.js';
import { checkVertexCount, type ShapeLimits } from '../../location/limits.js';
import type { Confidence, Dynamic } from '../../location/location-info.js';
import { checkShape } from '../../location/shape-check.js';
import { MEASURES, positionsOf, type Shape } from '../../location/shape.js';
import type { Geopriv, Holder, Presence } from '../../pidf/model.js';
import { DEFAULT_RETENTION_MS } from '../../pidf/usage-rules.js';
import { readDateTime, writeDateTime } from '../../xml/date-time.js';
import type { XmlElement } from '../../xml/tree.js';

const text = z.string().optional();
const name = { namespace: z.string(), name: z.string() };
const xmlElement: z.ZodType<XmlElement> = z.lazy(() =>
  z.object({
    ...name,
    attributes: z.array(z.object({ ...name, value: z.string() })),
    children: z.array(z.union([z.string(), xmlElement])),
  }),
);
const extensions = z.array(xmlElement).optional();
const note = z.strictObject({ text: z.string(), lang: text });
const time = z
  .string()
  .refine((value) => readDateTime(value)?.hasZone, 'expected a time such as 2030-01-31T10:00:00Z')
  .transform((value) => writeDateTime(readDateTime(value)!.time))
  .optional();
const reference = { kind: z.enum(['tuple', 'device', 'person']), id: z.string().max(300) };

/** The checks of location/ judge these, and name the fault better than a schema would. */
const checked = <T>(check: (value: T) => T): z.ZodType<T> => z.looseObject({}).transform((value) => check(value as T));

// A key that is not known, such as "altitude", would be lost without a word.
const anything = z.unknown().optional();
const position = z.strictObject({ lat: anything, lon: anything, alt: anything });
const shape = z
  .strictObject({
    type: anything,
    center: position.optional(),
    points: z.array(position).optional(),
    ...Object.fromEntries(
      Object.values(MEASURES).flatMap((measures) => measures.map((measure) => [measure, anything])),
    ),
  })
  .transform((value) => checkShape(value as Shape));

const address = z
  .looseObject({ extensions: z.array(z.looseObject({ element: xmlElement.optional() })).optional() })
  .transform((value) => checkAddress(value as CivicAddress));

const location = z.strictObject({
  holder: z.strictObject(reference).optional(),
  timestamp: time,
  shapes: z.array(shape).default([]),
  civic: z.array(address).default([]),
  confidence: checked<Confidence>(checkConfidence).optional(),
  dynamic: checked<Dynamic>(checkDynamic).optional(),
  method: text,
  providedBy: z
    .strictObject({ dataProvider: z.strictObject({ id: text, telUri: text, url: text }).optional(), extensions })
    .optional(),
  rules: z
    .strictObject({
      retransmissionAllowed: z.boolean().optional(),
      retentionExpiry: time,
      externalRuleset: text,
      noteWell: note.optional(),
      extensions,
    })
    .default({}),
  deadlineFrom: z.enum(['timestamp', 'receipt']).optional(),
  locationExtensions: extensions,
  extensions,
});

const holder = z.strictObject({
  ...reference,
  basic: z.enum(['open', 'closed']).optional(),
  contact: z.strictObject({ uri: z.string(), priority: z.number().min(0).max(1).optional() }).optional(),
  deviceID: text,
  notes: z.array(note).optional(),
  timestamp: time,
  statusExtensions: extensions,
  extensions,
});

// Other keys are passed over, so that what `inspect --json` and `watch --json` print can be read too.
const document = z.object({
  entity: text,
  locations: z.array(location),
  holders: z.array(holder).default([]),
  notes: z.array(note).optional(),
  extensions,
});

/** A document from its JSON form. Holders and rules may be left out, and then get the defaults. */
export function presenceFromJson(json: unknown, now: number, limits: ShapeLimits): Presence {
  const result = document.safeParse(json);
  if (!result.success) {
    const { path, message } = result.error.issues[0]!;
    const cure = 'Use the form that "convert --to json" prints.';
    throw new GeopresenceError(
      'invalid-json',
      `At ${z.core.toDotPath(path) || 'the top'} of the JSON: ${message}. ${cure}`,
    );
  }
  const holders = new Map<string, Holder>(result.data.holders.map((each) => [each.kind + each.id, each]));
  const locations = result.data.locations.map((each, index): Geopriv => {
    const { holder: owner = { kind: 'tuple', id: `location-${index + 1}` }, timestamp } = each;
    if (!holders.has(owner.kind + owner.id)) holders.set(owner.kind + owner.id, { ...owner, timestamp });
    for (const shape of each.shapes) checkVertexCount(positionsOf(shape).length, limits);
    const since = timestamp ? Date.parse(timestamp) : now;
    const { retransmissionAllowed = false, retentionExpiry = writeDateTime(since + DEFAULT_RETENTION_MS) } = each.rules;
    return { holder: owner, ...each, rules: { ...each.rules, retransmissionAllowed, retentionExpiry } };
  });
  return { ...result.data, holders: [...holders.values()], locations };
}
