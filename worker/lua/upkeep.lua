-- What the supervisors do: watch the workers, put stray tickets back, and erase what has expired.
-- Each worker, ticket and job is a transition of its own.

local UNCLAIMED = 3e6

function operations.retire(worker, reason)
  take_back(worker, reason)
  write('DEL', worker_key(worker))
  write('ZREM', 'sb:leases', worker)
  commit()
end

-- A worker that dies between dequeue and claim leaves its ticket in RQ's intermediate list.
local function return_unclaimed()
  write('DEL', 'sb:unclaimed')
  for _, queue in ipairs(QUEUES) do
    for _, ticket in ipairs(redis.call('LRANGE', dequeued(queue), 0, 999)) do
      local since = tonumber(redis.call('HGET', 'sb:unclaimed', ticket)) or now
      local wanted = redis.call('EXISTS', ticket_key(ticket)) == 1
      if wanted and now - since < UNCLAIMED then
        write('HSET', 'sb:unclaimed', ticket, text(since))
      else
        write('LREM', dequeued(queue), 1, ticket)
        if wanted then write('LPUSH', waiting(queue), ticket) end
      end
    end
  end
  commit()
end

-- A supervisor's heartbeat for its living workers. Returns those that it must kill.
function operations.tick(...)
  write('SET', 'sb:tick', text(now))
  for _, worker in ipairs({ ... }) do write('ZADD', 'sb:leases', 'XX', text(now + LEASE), worker) end
  commit()
  local to_kill = {}
  for _, worker in ipairs({ ... }) do
    local held = redis.call('HMGET', worker_key(worker), 'job', 'task', 'deadline', 'kill')
    if held[4] or (held[1] and (now > tonumber(held[3]) or not holds(worker, held[1], held[2]))) then
      take_back(worker, 'timeout')
      write('HSET', worker_key(worker), 'kill', 1)
      commit()
      table.insert(to_kill, worker)
    end
  end
  for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', '-inf', text(now), 'BYSCORE')) do operations.retire(worker, 'lost') end
  return_unclaimed()
  for _, id in ipairs(redis.call('ZRANGE', 'sb:expiry', '-inf', text(now - paused), 'BYSCORE', 'LIMIT', 0, 500)) do
    erase(id)
    commit()
  end
  return to_kill
end

-- The tasks that wait for a worker but have no ticket in RQ's lists, as after `rq empty`: up to 1,000, oldest first.
function operations.without_ticket(queue)
  local index, listed, found = 'sb:index:' .. queue, {}, {}
  local tickets = redis.call('LLEN', waiting(queue)) + redis.call('LLEN', dequeued(queue))
  if queue == 'designs' and tickets >= redis.call('ZCARD', index .. ':queued') then return found end
  for _, list in ipairs({ waiting(queue), dequeued(queue) }) do
    for _, ticket in ipairs(redis.call('LRANGE', list, 0, -1)) do listed[ticket] = true end
  end
  for _, status in ipairs({ ':running', ':queued' }) do
    for _, id in ipairs(redis.call('ZRANGE', index .. status, 0, -1)) do
      for task = 0, (redis.call('HGET', job_key(id), 'tasks') or 0) - 1 do
        local lost = not listed[id .. '-' .. task] and redis.call('HEXISTS', job_key(id), 'owner:' .. task) == 0
        if lost and (queue == 'designs' or redis.call('HEXISTS', job_key(id), 'chunk:' .. task) == 1) then
          table.insert(found, { id, task })
          if #found == 1000 then return found end
        end
      end
    end
  end
  return found
end

-- Queue a new ticket, whose RQ fields follow. A second ticket for one task does no harm: its claim is refused.
function operations.reissue(queue, id, task, ...)
  if not is_open(redis.call('HGET', job_key(id), 'status')) then return end
  write('HSET', ticket_key(id .. '-' .. task), ...)
  write('LPUSH', waiting(queue), id .. '-' .. task)
end

function operations.workers()
  local states = {}
  for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', text(now), '+inf', 'BYSCORE')) do
    local state = redis.call('HMGET', worker_key(worker), 'queue', 'job', 'kill')
    if not state[3] then table.insert(states, { worker, state[1], state[2] or '' }) end
  end
  return states
end

skip_gap()
local answer = operations[ARGV[1]](unpack(ARGV, 2))
commit()
return answer
