-- The changes of a job's state. Each keeps the queue, the leases, the indexes and the counts in step.

local function count(name, amount) call('HINCRBY', COUNTS, name, amount or 1) end

local function observe(histogram, microseconds)
  microseconds = math.max(microseconds, 0)
  local bucket = 1
  while TIME_BUCKETS[bucket] and microseconds > TIME_BUCKETS[bucket] * SECOND do bucket = bucket + 1 end
  count(histogram .. ':' .. bucket)
  count(histogram .. ':sum', microseconds)
end

local function set_state(job, state, ...)
  if job.state then
    call('ZREM', index_key(job.owner, job.state), job.id)
    count('state:' .. job.state, -1)
  end
  job.state = state
  call('HSET', job_key(job.id), 'state', state, ...)
  call('ZADD', index_key(job.owner, state), job.order, job.id)
  count('state:' .. state)
end

local function announce(event, id) call('PUBLISH', EVENTS_CHANNEL, event .. ' ' .. id) end

local function drop_ticket(id)
  if call('LREM', TAKEN, 1, id) == 0 then call('LREM', QUEUE, 1, id) end
end

local function expiry_after(ttl) return math.ceil(now / 1000 + ttl * 1000) end

-- A comparison is kept for as long as the last of its jobs.
local function count_pending(owner, id, change, ttl)
  if call('HINCRBY', comparison_key(owner, id), 'pending', change) > 0 then return end
  call('PEXPIREAT', comparison_key(owner, id), expiry_after(ttl))
  call('ZADD', COMPARISON_EXPIRIES, expiry_after(ttl) * 1000, owner .. ' ' .. id)
end

local function has_small_input(id)
  return call('HLEN', input_key(id)) == 1 and call('HSTRLEN', input_key(id), 0) <= KEPT_INPUT_BYTES
end

local function stop_work(job)
  if job.comparison then count_pending(job.owner, job.comparison, -1, job.ttl) end
  if job.state == 'queued' then drop_ticket(job.id) else call('ZREM', LEASES, job.id) end
  call('DEL', ticket_key(job.id))
  if not has_small_input(job.id) then call('UNLINK', input_key(job.id)) end
end

-- The job's own keys are gone by the time its index entries are swept, so the entry names the indexes.
local function expiry_entry(job)
  return table.concat({job.id, job.owner, job.state, job.label_index or ''}, ' ')
end

local function unindex(entry)
  local id, owner, state, by_label = string.match(entry, '^(%S+) (%S+) (%S+) (%S*)$')
  call('ZREM', index_key(owner, 'all'), id)
  call('ZREM', index_key(owner, state), id)
  if by_label ~= '' then call('ZREM', index_key(owner, by_label), id) end
  call('ZREM', EXPIRIES, entry)
  count('state:' .. state, -1)
end

local function kept_keys(job)
  return {job_key(job.id), input_key(job.id), trace_key(job.id), result_key(job.id), job.idempotency or nil}
end

-- The only way into a final state. `verdict` is the result's status, or the error's code.
local function end_job(job, state, verdict, ...)
  if job.state == 'running' then observe('solve', now - job.started) end
  stop_work(job)
  local expires = expiry_after(job.ttl)
  set_state(job, state, 'ended', now, 'expires', expires * 1000, ...)
  count('ended:' .. state .. ':' .. verdict)
  call('ZADD', EXPIRIES, expires * 1000, expiry_entry(job))
  for _, key in ipairs(kept_keys(job)) do call('PEXPIREAT', key, expires) end
  announce('end', job.id)
end

local function fail(job, code, detail)
  end_job(job, 'failed', code, 'error', cjson.encode({code = code, detail = detail}))
end

-- Take a running job from its worker. With a `code`, the attempt counts against the job.
local function take_back(job, code, reason)
  call('HDEL', job_key(job.id), 'token')
  call('UNLINK', result_key(job.id))
  if job.cancel then return end_job(job, 'cancelled', 'cancelled') end
  if code then
    local losses = call('HINCRBY', job_key(job.id), 'losses', 1)
    if losses >= tonumber(call('HGET', job_key(job.id), 'max_attempts')) then
      local attempts = losses == 1 and '1 attempt' or losses .. ' attempts'
      return fail(job, code, 'The job was given up after ' .. attempts .. '. In the last, ' .. reason .. '.')
    end
  end
  call('ZREM', LEASES, job.id)
  set_state(job, 'queued', 'queued', now)
  call('LPUSH', QUEUE, job.id)
  count('requeued:' .. (code or 'shutdown'))
end
