-- What a caller keeps besides jobs: registered problems, and comparisons.

function operations.put_problem(owner, id, summary, problem, cap)
  local is_new = call('HEXISTS', summaries_key(owner), id) == 0
  if is_new and call('HLEN', summaries_key(owner)) >= tonumber(cap) then return 'full' end
  record_format()
  call('SET', problem_key(owner, id), problem)
  call('HSET', summaries_key(owner), id, summary)
  return is_new and 'created' or 'replaced'
end

function operations.get_problem(owner, id)
  local problem = call('GET', problem_key(owner, id))
  return problem and {problem, call('HGET', summaries_key(owner), id)}
end

function operations.list_problems(owner) return call('HGETALL', summaries_key(owner)) end

function operations.delete_problem(owner, id)
  call('UNLINK', problem_key(owner, id))
  return call('HDEL', summaries_key(owner), id)
end

function operations.put_comparison(owner, id, record, job_ids, ttl)
  if call('HSET', comparison_key(owner, id), 'record', record) == 0 then return end
  call('ZADD', comparisons_key(owner), now, id)
  local pending = 0
  for _, job_id in ipairs(cjson.decode(job_ids)) do
    local job = fields_of(job_id, 'owner', 'state')
    if job.owner == owner and not has_ended(job.state) then
      pending = pending + call('HSETNX', job_key(job_id), 'comparison', id)
    end
  end
  count_pending(owner, id, pending, ttl)
end

function operations.get_comparison(owner, id) return call('HGET', comparison_key(owner, id), 'record') end

function operations.newest_comparisons(owner, limit)
  local records = {}
  for _, id in ipairs(call('ZRANGE', comparisons_key(owner), 0, limit - 1, 'REV')) do
    records[#records + 1] = operations.get_comparison(owner, id) or nil
  end
  return records
end
