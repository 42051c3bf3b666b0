-- What a worker does with a job. An attempt has a random token, and a write with any other is refused:
-- a paused worker may wake up beside its replacement.

-- An entry of a trace holds many records, a line each, since Redis's cost is by the entry. Its id is the
-- number of its last record.
local TRACE_ENTRY_BYTES = 16384

local function held(id, token)
  local job = load_job(id)
  return job.state == 'running' and job.token == token and job
end

-- BLMOVE is refused while Redis is full, yet only running the queued jobs can free their inputs.
function operations.take() return call('LMOVE', QUEUE, TAKEN, 'LEFT', 'RIGHT') end

local function start(job, token, lease)
  observe('wait', now - call('HGET', job_key(job.id), 'queued'))
  job.attempt = job.attempt + 1
  if job.attempt > 1 then
    -- Records keep their numbering, so that a reader's cursor stays good.
    call('UNLINK', trace_key(job.id))
    call('HDEL', job_key(job.id), 'progress', 'omitted')
  end
  set_state(job, 'running', 'token', token, 'started', now, 'attempt', job.attempt)
  call('ZADD', LEASES, now + lease * SECOND, job.id)
end

-- Tickets may be doubled or stale. Only this check of the state decides who runs a job.
function operations.claim(id, token, lease)
  local job = load_job(id)
  if job.state == 'queued' then
    drop_ticket(id)
    start(job, token, lease)
  elseif not held(id, token) then
    call('LREM', TAKEN, 1, id)
    return false
  end
  local key = input_key(id)
  return {tonumber(job.attempt), tonumber(job.records), call('HLEN', key), call('HGET', key, 0)}
end

function operations.read_input_piece(id, token, number, lease)
  if not held(id, token) then return false end
  call('ZADD', LEASES, now + lease * SECOND, id)
  return call('HGET', input_key(id), number)
end

-- `lines` are the records after number `before`. Those that an earlier try has stored are passed over.
local function append_trace(job, before, lines, newest, omitted)
  if newest == '' then return false end
  local number, stored, from, to = tonumber(before), tonumber(job.records), 1, 0
  while to < #lines do
    number, to = number + 1, string.find(lines, '\n', to + 1, true)
    if number <= stored then
      from = to + 1
    elseif to == #lines or to - from >= TRACE_ENTRY_BYTES then
      local size = number - math.max(stored, tonumber(before))
      call('XADD', trace_key(job.id), '0-' .. number, 'size', size, 'lines', string.sub(lines, from, to - 1))
      stored, from = number, to + 1
    end
  end
  call('HSET', job_key(job.id), 'records', stored, 'progress', newest, 'omitted', omitted)
  return true
end

function operations.report(id, token, lease, ...)
  local job = held(id, token)
  if not job then return 'lost' end
  -- Reports come ten times a second, and each write costs Redis an entry in its log.
  local deadline = now + lease * SECOND
  if deadline - call('ZSCORE', LEASES, id) > lease * SECOND / 8 then call('ZADD', LEASES, deadline, id) end
  if append_trace(job, ...) then announce('trace', id) end
  return job.cancel and 'cancel' or 'go_on'
end

-- A large result comes in pieces, and no reader sees it before the job has ended.
local function write_result(id, offset, piece)
  if call('STRLEN', result_key(id)) < tonumber(offset) then error({err = 'PIECES lost in a restart'}) end
  call('SETRANGE', result_key(id), offset, piece)
end

function operations.stage_result(id, token, lease, offset, piece)
  if not held(id, token) then return end
  write_result(id, offset, piece)
  call('ZADD', LEASES, now + lease * SECOND, id)
end

-- Each of the three ways to end an attempt returns the job's new state, or false if the attempt was lost.

function operations.finish(id, token, status, offset, last_piece, outcome, ...)
  local job = load_job(id)
  if job.token ~= token then return false end
  if job.state == 'running' then
    write_result(id, offset, last_piece)
    append_trace(job, ...)
    end_job(job, status == 'cancelled' and 'cancelled' or 'finished', status, 'outcome', outcome)
  end
  return job.state
end

function operations.fail(id, token, code, detail, ...)
  local job = load_job(id)
  if job.token ~= token then return false end
  if job.state == 'running' then
    append_trace(job, ...)
    if job.cancel then end_job(job, 'cancelled', 'cancelled') else fail(job, code, detail) end
  end
  return job.state
end

function operations.release(id, token, code, reason, ...)
  local job = held(id, token)
  if not job then return false end
  append_trace(job, ...)
  take_back(job, code ~= '' and code, reason)
  return job.state
end
