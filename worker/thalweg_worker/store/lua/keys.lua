-- The layout of the store. scripts.py puts the constants of keys.py before this file, and the other files
-- after it.

local call = redis.call
local operations = {}

local FORMAT = 'thalweg:format'     -- string: the version of this layout
local LEASES = 'thalweg:leases'     -- sorted set: running jobs, by the end of their lease
local EXPIRIES = 'thalweg:expiries' -- sorted set: what to take out of the indexes, by when
local COMPARISON_EXPIRIES = 'thalweg:comparison_expiries'
local WORKERS = 'thalweg:workers'   -- sorted set: workers, by when they count as dead
local COUNTS = 'thalweg:counts'     -- hash: what /metrics reports
local UPKEEP = 'thalweg:upkeep'     -- hash: when the reaper last ran, and until when it holds off

-- RQ's own keys. An RQ job is a ticket: it carries our job's id through the queue, and nothing else.
local QUEUE = 'rq:queue:' .. QUEUE_NAME
local TAKEN = QUEUE .. ':intermediate'
local function ticket_key(id) return 'rq:job:' .. id end
local function worker_key(name) return 'rq:worker:' .. name end

local function job_key(id) return 'thalweg:job:' .. id end               -- hash
local function input_key(id) return 'thalweg:job:' .. id .. ':input' end   -- hash: numbered pieces
local function trace_key(id) return 'thalweg:job:' .. id .. ':trace' end   -- stream
local function result_key(id) return 'thalweg:job:' .. id .. ':result' end -- string

local function owned_key(owner, name) return 'thalweg:owner:' .. owner .. ':' .. name end
-- Sorted sets of job ids, by creation. The name is 'all', a state, or label_index(label).
local function index_key(owner, name) return owned_key(owner, 'jobs:' .. name) end
local function label_index(label) return 'label:' .. redis.sha1hex(label) end
local function idempotency_key(owner, key) return owned_key(owner, 'idempotency:' .. redis.sha1hex(key)) end
local function problem_key(owner, id) return owned_key(owner, 'problem:' .. id) end       -- string
local function summaries_key(owner) return owned_key(owner, 'problems') end               -- hash, by id
local function comparison_key(owner, id) return owned_key(owner, 'comparison:' .. id) end -- hash
local function comparisons_key(owner) return owned_key(owner, 'comparisons') end          -- sorted set

-- All times are Redis's own, in microseconds, so that no two clocks are ever compared.
local SECOND = 1e6
local clock = call('TIME')
local now = clock[1] * SECOND + clock[2]

local format = call('GET', FORMAT)
if format and format ~= FORMAT_VERSION then return redis.error_reply('FORMAT ' .. format) end

local function record_format()
  if not format then call('SET', FORMAT, FORMAT_VERSION) end
end

local function fields_of(id, ...)
  local names, job = {...}, {id = id}
  for position, value in ipairs(call('HMGET', job_key(id), ...)) do job[names[position]] = value end
  return job
end

-- What a change of state needs to know of a job. `state` is false if there is no such job.
local function load_job(id)
  return fields_of(id, 'state', 'owner', 'order', 'label_index', 'idempotency', 'token', 'cancel', 'ttl',
    'started', 'attempt', 'records', 'comparison')
end

-- An id from a caller could otherwise name another kind of key, as 'ID:trace' does.
local function is_owned(owner, id)
  return not string.find(id, ':', 1, true) and call('HGET', job_key(id), 'owner') == owner
end

local function has_ended(state) return state ~= 'queued' and state ~= 'running' end
