import { isName } from '../../xml/syntax.js';
import { attribute, rawTextOf, type XmlElement } from '../../xml/tree.js';
import { type Ids, MAX_ID_LENGTH } from '../ids.js';
import type { Holder, HolderReference } from '../model.js';
import { DATA_MODEL, PIDF } from '../namespaces.js';
import { checkExtensions } from '../schema/extensions.js';
import { type Draft, earlier, readNote, readText, readTime, readUri } from '../values.js';
import { brief, type Place } from '../warnings.js';
import { checkNamespace, type ContentModel, merged, sortChildren } from './content-model.js';

type Child = 'status' | 'contact' | 'deviceID' | 'note' | 'timestamp';

const HOLDERS: Record<Holder['kind'], ContentModel<Child>> = {
  tuple: {
    reference: 'RFC 3863 §4.1.2',
    namespace: PIDF,
    sequence: ['status', 'other', 'contact', 'note', 'timestamp'],
    required: ['status'],
    repeatable: ['note'],
    attribute: 'id',
  },
  device: {
    reference: 'RFC 4479 §5',
    namespace: DATA_MODEL,
    sequence: ['other', 'deviceID', 'note', 'timestamp'],
    required: ['deviceID'],
    repeatable: ['note'],
    attribute: 'id',
  },
  person: {
    reference: 'RFC 4479 §5',
    namespace: DATA_MODEL,
    sequence: ['other', 'note', 'timestamp'],
    repeatable: ['note'],
    attribute: 'id',
  },
};

const STATUS: ContentModel<'basic'> = { reference: 'RFC 3863 §4.1.3', namespace: PIDF, sequence: ['basic', 'other'] };

/** The holder's kind and an id that no other has. An id that is no xs:ID is kept until it is written. */
export function identifyHolder(node: XmlElement, root: Place, ids: Ids): HolderReference {
  const kind = node.name as Holder['kind'];
  const written = attribute(node, 'id')?.trim();
  const wanted = written?.slice(0, MAX_ID_LENGTH) || kind;
  const id = ids.claim(wanted);
  const place = root.at(`${kind}[${id}]`);
  const { reference } = HOLDERS[kind];
  if (!written) place.warn('id-missing', `The ${kind} has no id.`, reference);
  else if (id !== wanted)
    place.warn('id-repeated', `The id "${brief(written)}" is used twice, so this one was renamed.`, reference);
  else if (id !== written || !isName(id)) {
    place.warn(
      'id-invalid',
      `The id "${brief(written)}" is not a short XML name, which starts with a letter or "_".`,
      reference,
    );
  }
  return { kind, id };
}

/** Reads all but the locations, which `extractGeoprivs` has taken out of `node`. */
export function readHolder(node: XmlElement, { kind, id }: HolderReference, place: Place, ids: Ids): Holder {
  const model = HOLDERS[kind];
  const { namespace, reference } = model;
  checkNamespace(node, namespace, place, reference);
  const found = sortChildren(node, model, place);
  const holder: Draft<Holder> = { kind, id };
  if (found.status) readStatus(found.status, holder, place.at('status'), ids);
  const contact = found.contact && readContact(found.contact[0]!, place);
  if (contact) holder.contact = contact;

  // A tuple names its device with an extension (RFC 4479 §5).
  const device = found.deviceID?.[0] ?? (kind === 'tuple' ? found.other?.find(isDeviceId) : undefined);
  const deviceID = device && readText(device, place, reference);
  if (deviceID) holder.deviceID = readUri(deviceID, 'deviceID', place, reference);
  if (found.note) holder.notes = found.note.map((note) => readNote(note, place, reference));
  for (const each of found.timestamp ?? []) {
    const time = readTime(each, place, reference, 'it was ignored');
    if (time) holder.timestamp = earlier(time, holder.timestamp ?? time);
  }
  const extensions = found.other?.filter((each) => each !== device);
  if (extensions?.length) holder.extensions = checkExtensions(extensions, namespace, place, ids);
  return holder;
}

const isDeviceId = (node: XmlElement): boolean => node.name === 'deviceID' && node.namespace === DATA_MODEL;

function readStatus(nodes: readonly XmlElement[], holder: Draft<Holder>, place: Place, ids: Ids): void {
  const { basic, other } = sortChildren(merged(nodes), STATUS, place);
  if (basic) {
    const value = readText(basic[0]!, place, STATUS.reference).toLowerCase();
    if (value === 'open' || value === 'closed') holder.basic = value;
    if (rawTextOf(basic[0]!) !== holder.basic) {
      place.warn('basic-invalid', '<basic> must hold exactly "open" or "closed".', 'RFC 3863 §4.1.4');
    }
  }
  if (other) holder.statusExtensions = checkExtensions(other, PIDF, place, ids);
}

function readContact(node: XmlElement, place: Place): Holder['contact'] {
  const reference = 'RFC 3863 §4.1.5';
  const uri = readUri(readText(node, place, reference, 'priority'), 'contact', place, reference);
  const priority = attribute(node, 'priority')?.trim();
  if (priority !== undefined && !/^(?:0(?:\.\d{0,3})?|1(?:\.0{0,3})?)$/.test(priority)) {
    place.warn('priority-invalid', 'A priority runs from 0 to 1, with at most three decimals.', reference);
  }
  if (!uri) return undefined;
  return priority && Number(priority) >= 0 && Number(priority) <= 1 ? { uri, priority: Number(priority) } : { uri };
}
