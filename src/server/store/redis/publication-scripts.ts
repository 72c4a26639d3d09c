import { REFUSE_IF_LATE, script } from './script.js';

const FORMAT_VERSION = 1;

// The key is a hash with an entry for each publication, under an id that outlasts its entity tags. An entry names the
// parts, and its version is theirs too. `ID:revision` stays until `horizon`, when the last of its revisions would have
// run out, so that no earlier one is put back. Times are the nodes', and reach Redis only as durations.
const COMMON = `
local function partKey(id, name) return key .. ':' .. id .. ':' .. name end
local function erase(entry)
  for name in entry.parts:gmatch('%S+') do redis.call('DEL', partKey(entry.id, name)) end
  redis.call('HDEL', key, entry.id)
end
local function mark(id, revision, horizon)
  redis.call('SET', partKey(id, 'revision'), revision, 'PX', math.max(1, math.ceil(horizon - q.now)))
end
-- With 'earlier', the content is the same, and a part that has gone meanwhile stays gone.
local function put(entry, earlier)
  local names, isKept = {}, {}
  for i, part in ipairs(q.parts) do
    local name = partKey(entry.id, part.name)
    if earlier and redis.call('PEXPIRE', name, part.ms) == 1
      or not earlier and redis.call('SET', name, ARGV[i + 1], 'PX', part.ms) then
      names[#names + 1], isKept[part.name] = part.name, true
    end
  end
  for name in (earlier and earlier.parts or ''):gmatch('%S+') do
    if not isKept[name] then redis.call('DEL', partKey(entry.id, name)) end
  end
  entry.version, entry.parts = ${FORMAT_VERSION}, table.concat(names, ' ')
  entry.etag, entry.origin, entry.expires = q.etag, q.origin, q.expires
  redis.call('HSET', key, entry.id, cjson.encode(entry))
  keepAtLeast(key, q.expires - q.now)
end

local entries, expired = {}, {}
for _, text in ipairs(redis.call('HVALS', key)) do
  local entry = cjson.decode(text)
  if entry.version ~= ${FORMAT_VERSION} then return redis.error_reply('VERSION unknown') end
  table.insert(entry.expires > q.now and entries or expired, entry)
end
table.sort(entries, function(a, b) return a.order < b.order end)
`;

/** Gives `[entry, 'whole', value]` or `[entry, 'rest', value, ...locations]` for each, oldest first. */
export const LOAD = script(`${COMMON}
local rows = {}
for _, entry in ipairs(entries) do
  local whole = redis.call('GET', partKey(entry.id, 'whole'))
  local value = whole or redis.call('GET', partKey(entry.id, 'rest'))
  if value then
    local row = { cjson.encode(entry), whole and 'whole' or 'rest', value }
    for name in (whole and '' or entry.parts):gmatch('location:%S+') do
      row[#row + 1] = redis.call('GET', partKey(entry.id, name)) or nil
    end
    rows[#rows + 1] = row
  end
end
return rows
`);

/** Adds, or with `replaces` updates or removes. Gives `[id, revision, order, horizon, part names]`, or nil. */
export const WRITE = script(`${REFUSE_IF_LATE} ${COMMON}
for _, entry in ipairs(expired) do erase(entry) end
local earlier
for _, entry in ipairs(entries) do if entry.etag == q.replaces then earlier = entry end end
if q.replaces and not earlier or q.limit and #entries >= q.limit then return false end

local entry = {
  id = earlier and earlier.id or q.etag,
  revision = earlier and earlier.revision + 1 or 1,
  order = math.max(math.floor(q.now), #entries > 0 and entries[#entries].order + 1 or 0),
  horizon = math.max(earlier and earlier.horizon or 0, q.expires or 0),
}
if earlier and earlier.origin == q.origin then
  entry.order = earlier.order
  put(entry, earlier)
else
  if earlier then erase(earlier) end
  if q.etag then put(entry) end
end
mark(entry.id, entry.revision, entry.horizon)
announce('publication', entry.id, entry.revision)
return { entry.id, entry.revision, entry.order, entry.horizon, entry.parts or '' }
`);

/** Erases what is older than this revision, and puts it back if its parts are given. Gives 1 if Redis then has it. */
export const RESTORE = script(`${REFUSE_IF_LATE} ${COMMON}
local stored
for _, entry in ipairs(entries) do if entry.id == q.id then stored = entry end end
if stored and stored.revision >= q.revision then return stored.revision == q.revision end
if tonumber(redis.call('GET', partKey(q.id, 'revision')) or 0) > q.revision then return false end
if stored then erase(stored) end
if q.etag then put({ id = q.id, revision = q.revision, order = q.order, horizon = q.horizon }) end
mark(q.id, q.revision, q.horizon)
if stored or q.etag then announce('publication', q.id, q.revision) end
return q.etag ~= nil
`);
