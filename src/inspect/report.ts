import { formatDuration } from '../base/duration.js';
import type { Warning } from '../base/errors.js';
import { oneLine } from '../base/printable.js';
import { isByValue, type LocationValue } from '../emergency/geolocation-header.js';
import { isGeoUri, spellsContentId } from '../emergency/named-location.js';
import { CIVIC_ELEMENTS, type CivicAddress } from '../location/civic/address.js';
import { missingForDispatch } from '../location/civic/dispatchable.js';
import { formatAddress } from '../location/civic/format.js';
import { selectLanguage } from '../location/civic/language.js';
import { describeLocation, describeShape } from '../location/describe.js';
import type { Geopriv, Holder, ProvidedBy } from '../pidf/model.js';
import { selectLocation } from '../pidf/select.js';
import type { XmlElement } from '../xml/tree.js';
import type { Findings, FoundDocument, Seal } from './findings.js';

/** A label and its value. A row with no value is left out. */
type Row = [label: string, value: string | undefined | false];

const LABEL_WIDTH = 15;
const VALUE_WIDTH = 80;

function block(title: string, rows: readonly Row[]): string {
  const lines = rows.flatMap(([label, value]) => (value ? `  ${label.padEnd(LABEL_WIDTH)} ${value}` : []));
  return [title, ...lines].map(oneLine).join('\n');
}

const joined = (...items: (string | undefined | false)[]): string => items.filter(Boolean).join(', ');

const namesOf = (...lists: (readonly XmlElement[] | undefined)[]): string =>
  [...new Set(lists.flatMap((list) => list?.map(({ name }) => name) ?? []))].join(', ');

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The findings as an engineer would want them explained. */
export function report(findings: Findings, now: number, protocol = 'SIP'): string {
  const { documents, warnings } = findings;
  const blocks = [...envelope(findings, protocol), ...documents.flatMap((document) => documentBlocks(document, now))];
  if (documents.every(({ presence }) => presence.locations.length === 0)) blocks.push('There is no location in it.');
  const count = warnings.length > 0 ? counted(warnings.length, 'warning') : 'No warnings';
  return [...blocks, [count, ...warnings.flatMap(warningLines)].join('\n')].join('\n\n');
}

const isInMessage = (value: LocationValue, parts: NonNullable<Findings['parts']>): boolean =>
  isByValue(value) || isGeoUri(value) || parts.some(({ contentId }) => spellsContentId(value, contentId));

function envelope({ message, parts = [] }: Findings, protocol: string): string[] {
  if (!message && parts.length === 0) return [];
  const { geolocation = [], routing, error } = message ?? {};
  const rows: Row[] = [
    ...geolocation.map((value): Row => [
      'Geolocation',
      `${value.uri} (${isInMessage(value, parts) ? 'by value' : 'by reference, not fetched'})`,
    ]),
    [
      'Routing on it',
      geolocation.length > 0 && (routing ? 'allowed' : 'not allowed, without "Geolocation-Routing: yes"'),
    ],
    ['Location error', error && `${error.code} ${error.text}`],
    ...parts.map(({ type, contentId }, i): Row => [`Part ${i + 1}`, contentId ? `${type} <${contentId}>` : type]),
  ];
  return [block(message ? `${protocol} ${message.startLine}` : 'MIME body', rows)];
}

function documentBlocks({ presence, place, bare, seal }: FoundDocument, now: number): string[] {
  const { entity, holders, locations, notes = [] } = presence;
  const title = bare ? `<${bare}>, with no presence document` : `Presence of ${entity ?? 'an unnamed entity'}`;
  const head = block(place ? `${title} (${place})` : title, [
    ['Seal', seal && describeSeal(seal)],
    ...(bare ? [] : holders).map((holder): Row => [
      holder.kind[0]!.toUpperCase() + holder.kind.slice(1),
      describeHolder(holder),
    ]),
    ...notes.map(({ text }): Row => ['Note', text]),
    ['Extensions', namesOf(presence.extensions)],
  ]);
  const chosen = locations.length > 1 && selectLocation(presence);
  const blocks = locations.map((location, index) => {
    const number = locations.length > 1 ? ` ${index + 1} of ${locations.length}` : '';
    const holder = bare ? '' : `, in ${location.holder.kind} ${location.holder.id}`;
    const verdict = location === chosen ? ': the one to use (RFC 5491 §3)' : '';
    const hasRules = !bare || /^(geopriv|tuple|device|person|geo:)$/.test(bare);
    return block(`Location${number}${holder}${verdict}`, [
      ...placeRows(location),
      ...(hasRules ? ruleRows(location, now) : []),
    ]);
  });
  return [head, ...blocks];
}

function describeSeal({ encrypted, signature, signer }: Seal): string {
  const signed = { none: 'not signed', unverified: 'signed, but by whom is not verified without --trust' };
  return joined(
    encrypted && 'encrypted',
    signature === 'verified' ? `signed by ${signer?.name} (verified)` : signed[signature],
  );
}

function describeHolder({ id, basic, contact, deviceID, notes = [], statusExtensions, extensions }: Holder): string {
  const names = namesOf(statusExtensions, extensions);
  const facts = joined(
    basic,
    contact && `contact ${contact.uri}`,
    deviceID && `deviceID ${deviceID}`,
    notes.map(({ text }) => `"${text}"`).join(', '),
    names && `with ${names}`,
  );
  return facts ? `${id}: ${facts}` : id;
}

function placeRows(location: Geopriv): Row[] {
  const { shapes, civic, confidence, dynamic, providedBy } = location;
  const address = selectLanguage(civic);
  const percent = confidence?.percent === 'unknown' ? 'unknown' : `${confidence?.percent}%`;
  return [
    ['Place', shapes.length + civic.length === 0 && 'none: there is no usable shape or address'],
    ...shapes.map((shape): Row => [shape.type, describeShape(shape)]),
    ['Confidence', confidence && joined(percent, confidence.pdf && `${confidence.pdf} distribution`)],
    ['Motion', dynamic && describeLocation({ dynamic })],
    ...civic.flatMap(addressRows),
    ['Dispatchable', dispatchability(address)],
    ['Method', location.method],
    ['Provided by', providedBy && describeProvider(providedBy)],
    ['Timestamp', location.timestamp],
    ['Extensions', namesOf(location.locationExtensions, location.extensions)],
  ];
}

function dispatchability(address: CivicAddress | undefined): string {
  const lacks = address ? missingForDispatch(address) : ['civic address'];
  if (lacks.length === 0) return 'yes';
  // Some senders put floor and room into this free text, which a person can read and a program cannot.
  const isInLoc = address?.LOC && lacks.includes('floor, room or unit');
  return `no: there is no ${lacks.join(' and no ')}${isInLoc ? ` element, but LOC may hold them: "${address.LOC}"` : ''}`;
}

function addressRows(address: CivicAddress): Row[] {
  const fields = [
    ...CIVIC_ELEMENTS.map((name) => ({ name, value: address[name] })).filter(({ value }) => value),
    ...(address.extensions ?? []),
  ].map(({ name, value }) => `${name}=${/^[^\s"]+$/.test(value!) ? value : JSON.stringify(value)}`);
  const lines: string[] = [];
  for (const field of fields) {
    if (lines.length > 0 && lines.at(-1)!.length + field.length < VALUE_WIDTH) lines.push(`${lines.pop()} ${field}`);
    else lines.push(field);
  }
  const label = address.lang ? `Address (${address.lang})` : 'Address';
  return [formatAddress(address), ...lines].filter(Boolean).map((line, index) => [index === 0 ? label : '', line]);
}

const describeProvider = ({ dataProvider, extensions }: ProvidedBy): string =>
  joined(dataProvider?.id, dataProvider?.telUri, dataProvider?.url, namesOf(extensions));

function ruleRows({ rules, deadlineFrom }: Geopriv, now: number): Row[] {
  const left = Date.parse(rules.retentionExpiry) - now;
  const state = left > 0 ? `${formatDuration(left)} left` : 'expired';
  const origin =
    deadlineFrom && `by default, 24 hours from ${deadlineFrom === 'receipt' ? 'receipt' : 'the timestamp'}`;
  return [
    ['Retransmission', rules.retransmissionAllowed ? 'allowed' : 'not allowed'],
    ['Retention', `until ${rules.retentionExpiry} (${origin ? `${state}; ${origin}` : state})`],
    ['Ruleset', rules.externalRuleset],
    ['Note well', rules.noteWell?.text],
    ['Other rules', namesOf(rules.extensions)],
  ];
}

export function warningLines({ code, message, place, reference }: Warning): string[] {
  const heading = `  ${code}${place ? ` at ${place}` : ''}${reference ? ` (${reference})` : ''}`;
  return [oneLine(heading), oneLine(`      ${message}`)];
}
