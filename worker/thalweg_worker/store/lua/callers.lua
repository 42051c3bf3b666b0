-- What the API does with jobs. Each operation takes the caller first, and sees only that caller's jobs.

local STAGING_SECONDS = 600
local MAX_SCAN = 1000

-- In the order of the fields of StoredJob.
local function row_of(id)
  local row = call('HMGET', job_key(id), 'state', 'label', 'attempt', 'created', 'started', 'ended',
    'expires', 'progress', 'omitted', 'error', 'outcome')
  table.insert(row, 1, id)
  return row
end

-- A large result is given by its length, and is then read in pieces.
function operations.read(owner, id, with_result)
  if not is_owned(owner, id) then return false end
  local row = row_of(id)
  local size = with_result == '1' and has_ended(row[2]) and call('STRLEN', result_key(id)) or 0
  if size > PIECE_BYTES then return {row, size} end
  return {row, size > 0 and call('GET', result_key(id))}
end

function operations.read_result_piece(owner, id, start)
  return is_owned(owner, id) and call('GETRANGE', result_key(id), start, start + PIECE_BYTES - 1)
end

function operations.read_small_input(owner, id)
  return is_owned(owner, id) and has_small_input(id) and call('HGET', input_key(id), 0)
end

function operations.read_many(owner, ids)
  local rows = {}
  for position, id in ipairs(cjson.decode(ids)) do rows[position] = is_owned(owner, id) and row_of(id) end
  return rows
end

-- Returns the rows, and the cursor to go on from if there may be more.
function operations.list(owner, query)
  query = cjson.decode(query)
  local index = index_key(owner, query.label and label_index(query.label) or query.state or 'all')
  local scan = query.label and query.state and MAX_SCAN or query.limit + 1
  local from = query.after and '(' .. query.after or '+inf'
  local found = call('ZRANGE', index, from, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, scan)
  local rows, last = {}, false
  for _, id in ipairs(found) do
    local state = call('HGET', job_key(id), 'state')
    if state and (query.state or state) == state then
      if #rows == query.limit then return {rows, tonumber(call('ZSCORE', index, last))} end
      rows[#rows + 1] = row_of(id)
    end
    last = id
  end
  return {rows, #found == scan and tonumber(call('ZSCORE', index, last))}
end

-- Whole entries, which hold the `limit` records after number `after` and perhaps a few on either side.
function operations.read_trace(owner, id, after, limit)
  if not is_owned(owner, id) then return false end
  local job, entries = fields_of(id, 'state', 'records', 'omitted'), {}
  local last, wanted = tonumber(after), tonumber(limit)
  while wanted > 0 and last < tonumber(job.records) do
    local entry = call('XRANGE', trace_key(id), '(0-' .. last, '+', 'COUNT', 1)[1]
    if not entry then break end
    local number, size, lines = tonumber(string.sub(entry[1], 3)), tonumber(entry[2][2]), entry[2][4]
    entries[#entries + 1] = {number, lines}
    last, wanted = number, wanted - math.min(size, number - last)
  end
  local at_end = wanted > 0 or (wanted == 0 and last >= tonumber(job.records))
  return {entries, (at_end and has_ended(job.state)) and 1 or 0, tonumber(job.omitted or 0)}
end

-- The job that this key made before, and the fingerprint of its body.
function operations.recall(owner, key)
  local id = call('GET', idempotency_key(owner, key))
  return id and {id, call('HGET', job_key(id), 'fingerprint')}
end

-- A piece of a large input, ahead of its job. It expires if the job never follows.
function operations.stage(id, number, piece)
  call('HSET', input_key(id), number, piece)
  call('EXPIRE', input_key(id), STAGING_SECONDS)
end

function operations.unstage(id)
  if call('EXISTS', job_key(id)) == 0 then call('UNLINK', input_key(id)) end
end

local function create(owner, terms, draft, last_piece)
  local newest = call('ZRANGE', index_key(owner, 'all'), -1, -1, 'WITHSCORES')[2]
  local job = {id = draft.id, owner = owner, order = math.max(now, (newest or 0) + 1)}
  local key = job_key(job.id)
  set_state(job, 'queued', 'owner', owner, 'order', job.order, 'created', now, 'queued', now, 'attempt', 0,
    'records', 0, 'ttl', terms.ttl, 'max_attempts', terms.max_attempts)
  call('ZADD', index_key(owner, 'all'), job.order, job.id)
  if draft.label then
    call('HSET', key, 'label', draft.label, 'label_index', label_index(draft.label))
    call('ZADD', index_key(owner, label_index(draft.label)), job.order, job.id)
  end
  if draft.key then
    call('HSET', key, 'idempotency', idempotency_key(owner, draft.key), 'fingerprint', draft.fingerprint)
    call('SET', idempotency_key(owner, draft.key), job.id)
  end
  call('HSET', input_key(job.id), draft.staged, last_piece)
  if draft.staged > 0 then call('PERSIST', input_key(job.id)) end
  call('HSET', ticket_key(job.id), 'data', terms.ticket, 'origin', QUEUE_NAME, 'status', 'queued')
  call('RPUSH', QUEUE, job.id)
end

-- All of the drafts or none. After the named arguments comes the last piece of each draft's input.
function operations.submit(owner, terms, drafts)
  terms, drafts = cjson.decode(terms), cjson.decode(drafts)
  local first = drafts[1]
  -- The same call, sent again because its answer was lost.
  local created = fields_of(first.id, 'created').created
  if created then return {'accepted', tonumber(created)} end
  local earlier = first.key and operations.recall(owner, first.key)
  if earlier then return {'recalled', earlier} end
  if (call('HGET', COUNTS, 'state:queued') or 0) + #drafts > terms.max_queued then return {'queue_full'} end
  if call('ZCARD', index_key(owner, 'queued')) + #drafts > terms.max_queued_per_owner then
    return {'share_full'}
  end
  for _, draft in ipairs(drafts) do
    if call('HLEN', input_key(draft.id)) ~= draft.staged then return {'pieces_lost'} end
  end
  record_format()
  for position, draft in ipairs(drafts) do create(owner, terms, draft, ARGV[4 + position]) end
  count('submitted', #drafts)
  return {'accepted', now}
end

function operations.cancel(owner, id)
  if not is_owned(owner, id) then return false end
  local job = load_job(id)
  if job.state == 'queued' then end_job(job, 'cancelled', 'cancelled') end
  if job.state == 'running' then call('HSET', job_key(id), 'cancel', 1) end
  return 1
end

function operations.delete(owner, id)
  if not is_owned(owner, id) then return false end
  local job = load_job(id)
  if not has_ended(job.state) then stop_work(job) end
  unindex(expiry_entry(job))
  call('UNLINK', unpack(kept_keys(job)))
  announce('end', id)
  return 1
end
