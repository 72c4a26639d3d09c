// How a presentity's publications lie in Redis. One hash lists them, under a tag that changes with every write. The
// content of each is in keys of its own, so that Redis erases each location at its deadline with no node alive.
import type { CanonicalAddress } from '../../../base/address.js';
import type { Geopriv } from '../../../pidf/model.js';
import { namesOf } from '../../../pidf/publication-names.js';
import { deadlineOf, keep } from '../../../privacy/usage-rules/retention.js';
import { newTag } from '../../tags.js';
import { type Content, type Publication, reduced } from '../publication.js';
import type { Argument } from './clients.js';
import { EVEN_IF_FULL, keyOf, script, writeScript } from './script.js';
import type { Session } from './session.js';

const FORMAT_VERSION = 2;
/** Beyond this, content is not announced, as a burst would overflow what Redis buffers for a subscriber. */
const MOST_ANNOUNCED = 32_768;

export interface Entry {
  /** Names its keys, and outlasts its entity tags. */
  readonly id: string;
  readonly etag: string;
  /** The entity tag before. */
  readonly previous?: string;
  /** The node that took it. */
  readonly node?: string;
  readonly expires: number;
  readonly names?: readonly string[];
  readonly epoch?: string;
  /** `whole` goes with the first location. If the publication lasts longer, `rest` and each `location:…` follow. */
  readonly parts: string;
}

interface Index {
  readonly version: number;
  readonly generation: string;
  readonly entries: readonly Entry[];
}

export interface Snapshot {
  /** Empty if Redis has nothing. */
  readonly tag: string;
  /** All that the hash lists, including what has run out, is lost or is of another generation. */
  readonly entries: readonly Entry[];
  readonly publications: readonly Publication[];
}

export const NOTHING: Snapshot = { tag: '', entries: [], publications: [] };

// Format 1 has no tag.
const TAG = `local tag = redis.call('HGET', KEYS[1], 'tag') or (redis.call('EXISTS', KEYS[1]) == 1 and '1' or '')`;

const READ_INDEX = script(`${TAG}
return { tag, redis.call('HGET', KEYS[1], 'index') or redis.call('HVALS', KEYS[1]) }`);

const READ_PARTS = script(`${TAG}
if tag ~= ARGV[1] then return false end
local values = {}
for i = 2, #KEYS do values[i - 1] = redis.call('GET', KEYS[i]) end
return values`);

// Each key after the first gets a value and a lifetime from ARGV[10] on, and those left over are erased.
const WRITE = writeScript(`${TAG}
if tag ~= ARGV[4] then return false end
if ARGV[8] ~= 'adds' then ${EVEN_IF_FULL} end
if ARGV[5] == '' then
  redis.call('DEL', KEYS[1])
else
  redis.call('HSET', KEYS[1], 'tag', ARGV[5], 'index', ARGV[6])
  redis.call('PEXPIRE', KEYS[1], ARGV[7])
end
for i = 2, #KEYS do
  local value = ARGV[2 * i + 6]
  if value then redis.call('SET', KEYS[i], value, 'PX', ARGV[2 * i + 7]) else redis.call('DEL', KEYS[i]) end
end
local whole = ARGV[10] and #ARGV[10] <= ${MOST_ANNOUNCED} and ARGV[10] or ''
return announce(ARGV[9] .. '\\n' .. ARGV[6] .. '\\n' .. whole)`);

const EPOCH = script(`return redis.call('HGET', KEYS[1], 'epoch')`);

const keysOf = (key: string, { id, parts }: Entry): string[] => parts.split(' ').map((name) => `${key}:${id}:${name}`);

const encode = (content: Content): string => JSON.stringify({ ...content, deadline: undefined, markup: undefined });

function decode(text: string): Content {
  const content = JSON.parse(text) as Content;
  return { ...content, deadline: content.presence ? keep(content.presence, -Infinity).deadline : Infinity };
}

type Part = [name: string, value: string, until: number];

function partsOf({ content, expires }: Publication): Part[] {
  const { presence, deadline } = content;
  const whole: Part = ['whole', encode(content), Math.min(deadline, expires)];
  if (!presence || deadline >= expires) return [whole];
  const rest = encode({ ...content, presence: keep(presence, Infinity).presence, original: undefined });
  const locations = presence.locations.map((each, i): Part => {
    return [`location:${i}`, JSON.stringify(each), Math.min(deadlineOf(each), expires)];
  });
  return [whole, ['rest', rest, expires], ...locations];
}

function contentOf(parts: ReadonlyMap<string, string | null>, now: number): Content | undefined {
  const [whole, rest] = [parts.get('whole'), parts.get('rest')];
  if (whole || !rest) return whole ? decode(whole) : undefined;
  const content = decode(rest);
  const left = [...parts].filter(([name, value]) => name.startsWith('location:') && value);
  const locations = left.map(([, value]) => JSON.parse(value!) as Geopriv);
  return reduced(content, { ...content.presence!, locations }, now);
}

const publicationOf = ({ etag, expires, names, epoch }: Entry, content: Content): Publication => ({
  etag,
  expires,
  content,
  names: names ?? (content.presence && namesOf(content.presence)),
  epoch,
});

/** Format 1 has a field for each entry. It is of this generation if its nodes last saw these very primaries. */
async function releasedIndex(session: Session, fields: readonly string[]): Promise<Index> {
  const entries = fields.map((text) => JSON.parse(text) as Entry & { version: number; order: number });
  const epoch = await session.clients.run<string | null>(EPOCH, ['geopresence:locations:roll-call']);
  const runs = session.infos.map((info) => info('run_id') ?? '?');
  return {
    version: entries.every(({ version }) => version === 1) ? FORMAT_VERSION : NaN,
    generation: epoch === runs.sort().join() ? session.generation : '',
    entries: entries.sort((a, b) => a.order - b.order),
  };
}

export async function readSnapshot(session: Session, presentity: CanonicalAddress, now: number): Promise<Snapshot> {
  const { clients } = session;
  const key = keyOf(presentity, 'publications');
  const [tag, text] = await clients.run<[string, string | string[]]>(READ_INDEX, [key]);
  if (!tag) return NOTHING;
  const index = typeof text === 'string' ? (JSON.parse(text) as Index) : await releasedIndex(session, text);
  const { version, generation, entries } = index;
  if (version !== FORMAT_VERSION) throw clients.failure('VERSION');
  // Redis has restarted or failed over since, so these may have been withdrawn.
  if (generation !== session.generation) return { tag, entries, publications: [] };

  const keys = entries.flatMap((entry) => keysOf(key, entry));
  const values = await clients.run<(string | null)[] | null>(READ_PARTS, [key, ...keys], [tag]);
  if (!values) return readSnapshot(session, presentity, now);
  const publications = entries.flatMap((entry) => {
    const content = contentOf(new Map(entry.parts.split(' ').map((name) => [name, values.shift() ?? null])), now);
    return content ? [publicationOf(entry, content)] : [];
  });
  return { tag, entries, publications };
}

export interface Edit {
  /** All but `next` are in the snapshot already. */
  readonly publications: readonly Publication[];
  readonly next?: Publication;
  /** The entity tag that `next` follows. */
  readonly previous?: string;
}

/** One round trip. Undefined, with nothing changed, unless Redis still has `from`. */
export async function writeSnapshot(
  session: Session,
  presentity: CanonicalAddress,
  from: Snapshot,
  { publications, next, previous }: Edit,
  { node, now }: { readonly node: string; readonly now: number },
): Promise<Snapshot | undefined> {
  const key = keyOf(presentity, 'publications');
  const lifetime = (until: number): number => Math.max(1, Math.floor(until - now));
  const entryFor = (etag?: string): Entry | undefined => from.entries.find((entry) => entry.etag === etag);
  const parts = next ? partsOf(next) : [];
  const written = next && {
    id: entryFor(previous)?.id ?? next.etag,
    etag: next.etag,
    previous,
    node,
    expires: next.expires,
    names: next.names,
    epoch: next.epoch,
    parts: parts.map(([name]) => name).join(' '),
  };
  const entries = publications.map((each) => (each === next ? written! : entryFor(each.etag)!));
  const keys = new Set([key, ...(written ? keysOf(key, written) : [])]);
  for (const entry of from.entries) if (!entries.includes(entry)) for (const each of keysOf(key, entry)) keys.add(each);

  const tag = entries.length > 0 ? newTag() : '';
  // If some are dropped as lost or run out, the others read for themselves, and so see whose publisher to ask again.
  const follows = from.publications.length === from.entries.length ? from.tag : '';
  const values: Argument[] = [
    from.tag,
    tag,
    JSON.stringify({ version: FORMAT_VERSION, generation: session.generation, entries } satisfies Index),
    lifetime(Math.max(now, ...entries.map(({ expires }) => expires))),
    next && !previous ? 'adds' : '',
    `${follows} ${tag} ${next?.etag ?? ''}`,
  ];
  for (const [, value, until] of parts) values.push(value, lifetime(until));
  const news = { kind: 'publications', presentity, needsReceipts: !next } as const;
  return (await session.write(news, WRITE, [...keys], values)) ? { tag, entries, publications } : undefined;
}

/** What another node's write makes of `held`. Undefined if that cannot be told without reading. */
export function announcedSnapshot(held: Snapshot, body: Buffer, generation: string): Snapshot | undefined {
  const [head = '', text = '', whole] = body.toString().split('\n');
  const [follows, tag = '', etag] = head.split(' ');
  // An empty tag could be any moment at which there was nothing.
  if (tag && tag === held.tag) return held;
  if (!follows || follows !== held.tag) return undefined;
  const index = JSON.parse(text) as Index;
  if (index.version !== FORMAT_VERSION || index.generation !== generation) return undefined;
  const publications = index.entries.map((entry) =>
    entry.etag === etag && whole
      ? publicationOf(entry, decode(whole))
      : held.publications.find((each) => each.etag === entry.etag),
  );
  return publications.every((each) => each !== undefined) ? { tag, entries: index.entries, publications } : undefined;
}
