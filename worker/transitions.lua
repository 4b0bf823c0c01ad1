#!lua flags=allow-oom
-- Every change to a job after it is queued. Each runs atomically, on the store's clock, and may be repeated
-- safely after a lost reply. They run on a full store too, so that accepted jobs still end.
--
-- A job is one hash (see records.py). It has one task, or for a batch one per chunk, and each task has an
-- RQ job as its ticket. A worker's hash says which task it holds; its lease says that it is alive.

local LEASE, UNCLAIMED, OUTAGE, MOST_LOSSES = 6e6, 3e6, 2e6, 3
local QUEUES = { 'designs', 'batches' }

local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]

local function text(number) return string.format('%.0f', number) end
local function job_key(id) return 'sb:job:' .. id end
local function worker_key(name) return 'sb:worker:' .. name end
local function ticket_key(ticket) return 'rq:job:' .. ticket end
local function waiting(queue) return 'rq:queue:steadybeam-' .. queue end
local function dequeued(queue) return waiting(queue) .. ':intermediate' end
local function is_open(status) return status == 'queued' or status == 'running' end

local function count(increments)
  for name, amount in pairs(increments) do redis.call('HINCRBYFLOAT', 'sb:metrics', name, amount) end
end

local function set_status(id, status)
  local job = redis.call('HMGET', job_key(id), 'queue', 'status')
  redis.call('ZREM', 'sb:index:' .. job[1] .. ':' .. job[2], id)
  redis.call('ZADD', 'sb:index:' .. job[1] .. ':' .. status, 0, id)
  redis.call('HSET', job_key(id), 'status', status)
end

-- The only way in which a job ends, and only an open job does.
local function end_job(id, status, field, value)
  local key = job_key(id)
  local job = redis.call('HMGET', key, 'status', 'queue', 'retention', 'tasks', 'once')
  if not is_open(job[1]) then return end
  local expiry = now + job[3] * 1e6
  set_status(id, status)
  redis.call('HSET', key, 'finished_at', text(now), 'expires_at', text(expiry))
  if field then redis.call('HSET', key, field, value) end
  redis.call('PEXPIREAT', key, text(expiry / 1e3))
  if job[5] then redis.call('PEXPIREAT', job[5], text(expiry / 1e3)) end
  redis.call('ZADD', 'sb:expiry', text(expiry), id)
  redis.call('HDEL', 'sb:reserved:' .. job[2], id)
  if job[1] == 'queued' and job[2] == 'designs' then redis.call('LREM', waiting(job[2]), 1, id .. '-0') end
  for task = 0, job[4] - 1 do redis.call('DEL', ticket_key(id .. '-' .. task)) end
  count({ ['jobs|' .. job[2] .. '|' .. status] = 1 })
  redis.call('PUBLISH', 'sb:changed', id)
end

local function unlist(id)
  for _, queue in ipairs(QUEUES) do
    for _, suffix in ipairs({ '', ':succeeded', ':failed', ':cancelled' }) do
      redis.call('ZREM', 'sb:index:' .. queue .. suffix, id)
    end
  end
  redis.call('ZREM', 'sb:expiry', id)
end

local function holds(worker, id, task)
  local job = redis.call('HMGET', job_key(id), 'status', 'owner:' .. task)
  return job[1] == 'running' and job[2] == worker
end

local function let_go(worker) redis.call('HDEL', worker_key(worker), 'job', 'task', 'deadline', 'exact') end

-- Append lines to a chunk's results. True while the chunk has more to do.
local function append(id, task, lines, failures)
  local key = job_key(id)
  local job = redis.call('HMGET', key, 'cursor:' .. task, 'end:' .. task, 'total')
  local cursor = job[1] + #lines
  if #lines == 0 then return true end
  for offset, line in ipairs(lines) do redis.call('HSET', key, 'item:' .. (job[1] + offset - 1), line) end
  redis.call('HSET', key, 'cursor:' .. task, cursor)
  if redis.call('HEXISTS', key, 'losses:' .. task) == 1 then redis.call('HSET', key, 'losses:' .. task, 0) end
  local succeeded = redis.call('HINCRBY', key, 'succeeded', #lines - failures)
  local failed = redis.call('HINCRBY', key, 'failed', failures)
  redis.call('PUBLISH', 'sb:changed', id)
  if cursor < tonumber(job[2]) then return true end
  redis.call('HDEL', key, 'owner:' .. task, 'chunk:' .. task)
  redis.call('DEL', ticket_key(id .. '-' .. task))
  if succeeded + failed == tonumber(job[3]) then end_job(id, succeeded > 0 and 'succeeded' or 'failed') end
  return false
end

-- Take a worker's task away, for the reason 'lost', 'timeout' or 'shutdown'. The task runs again, unless the
-- design that it was on is to blame: then that design alone fails.
local function take_back(worker, reason)
  local held = redis.call('HMGET', worker_key(worker), 'job', 'task', 'exact', 'queue')
  local id, task, queue = held[1], held[2], held[4]
  let_go(worker)
  if not id or not holds(worker, id, task) then return end
  local key, fault = job_key(id), nil
  redis.call('HDEL', key, 'owner:' .. task)
  if reason ~= 'shutdown' then
    local losses = redis.call('HINCRBY', key, 'losses:' .. task, 1)
    if reason == 'timeout' and held[3] == '1' then
      fault = { code = 'timeout', message = 'the solve ran longer than its timeout_seconds' }
    elseif losses >= MOST_LOSSES then
      fault = { code = 'worker_lost', message = 'the worker died on this design ' .. losses .. ' times; it may need more memory' }
    end
  end
  if fault then
    count({ ['outcomes|' .. fault.code] = 1 })
    if queue == 'designs' then return end_job(id, 'failed', 'error', cjson.encode(fault)) end
    local index = redis.call('HGET', key, 'cursor:' .. task)
    local line = '{"index":' .. index .. ',"status":"failed","result":null,"error":' .. cjson.encode(fault) .. '}'
    if not append(id, task, { line }, 1) then return end
  end
  if queue == 'designs' then set_status(id, 'queued') end
  count({ retries = 1 })
  redis.call('LPUSH', waiting(queue), id .. '-' .. task)
end

local function forget(worker, reason)
  take_back(worker, reason)
  redis.call('DEL', worker_key(worker))
  redis.call('ZREM', 'sb:leases', worker)
end

local function sweep()
  for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', '-inf', text(now), 'BYSCORE')) do forget(worker, 'lost') end
  -- A worker that dies between dequeue and claim leaves its ticket in RQ's intermediate list.
  local seen = {}
  for _, queue in ipairs(QUEUES) do
    for _, ticket in ipairs(redis.call('LRANGE', dequeued(queue), 0, 999)) do
      local since = tonumber(redis.call('HGET', 'sb:unclaimed', ticket)) or now
      local wanted = redis.call('EXISTS', ticket_key(ticket)) == 1
      if wanted and now - since < UNCLAIMED then
        seen[ticket] = text(since)
      else
        redis.call('LREM', dequeued(queue), 1, ticket)
        if wanted then redis.call('LPUSH', waiting(queue), ticket) end
      end
    end
  end
  redis.call('DEL', 'sb:unclaimed')
  for ticket, since in pairs(seen) do redis.call('HSET', 'sb:unclaimed', ticket, since) end
  for _, id in ipairs(redis.call('ZRANGE', 'sb:expiry', '-inf', text(now), 'BYSCORE', 'LIMIT', 0, 1000)) do unlist(id) end
end

local operations = {}

-- What decides whether a queue takes another job: the time, its depth, and the store's memory in use and at most.
function operations.load(queue)
  local memory, promised = redis.call('INFO', 'memory'), redis.call('HVALS', 'sb:reserved:batches')
  local used = tonumber(string.match(memory, 'used_memory:(%d+)'))
  for _, bytes in ipairs(promised) do used = used + bytes end
  local depth = queue == 'batches' and #promised or redis.call('LLEN', waiting(queue))
  return { text(now), depth, text(used), string.match(memory, '\nmaxmemory:(%d+)') or '0' }
end

function operations.announce(worker, queue)
  redis.call('HSET', worker_key(worker), 'queue', queue)
  redis.call('ZADD', 'sb:leases', text(now + LEASE), worker)
end

function operations.claim(worker, queue, id, task)
  local key, ticket = job_key(id), id .. '-' .. task
  if redis.call('HEXISTS', worker_key(worker), 'doomed') == 1 then
    if redis.call('LREM', dequeued(queue), 1, ticket) == 1 then redis.call('LPUSH', waiting(queue), ticket) end
    return 'doomed'
  end
  redis.call('LREM', dequeued(queue), 1, ticket)
  local job = redis.call('HMGET', key, 'status', 'owner:' .. task, 'created_at', 'started_at', 'timeout', 'format', 'kind',
    queue == 'designs' and 'request' or 'chunk:' .. task, 'cursor:' .. task, 'end:' .. task, 'losses:' .. task)
  if not is_open(job[1]) or not job[8] or (job[2] and job[2] ~= worker) then return false end
  if job[1] == 'queued' then set_status(id, 'running') end
  redis.call('HSET', key, 'owner:' .. task, worker, 'started_at', job[4] or text(now))
  redis.call('HSET', worker_key(worker), 'job', id, 'task', task, 'deadline', text(now + job[5] * 1e6),
    'exact', queue == 'designs' and 1 or 0)
  operations.announce(worker, queue)
  return { job[6], job[7], job[8], job[5], job[4] and -1 or now - job[3], job[9] or 0, job[10] or 0, job[11] and 1 or 0 }
end

function operations.finish(worker, id, status, value, increments)
  if holds(worker, id, 0) then
    count(cjson.decode(increments))
    end_job(id, status, status == 'succeeded' and 'result' or 'error', value)
  end
  let_go(worker)
end

-- Store a chunk's results from `cursor` on, and set the time allowed for what follows. `exact` says that this is
-- one design, which can then be blamed. Returns 1 if the worker should go on.
function operations.progress(worker, id, task, cursor, seconds, exact, failures, increments, ...)
  local going = holds(worker, id, task)
  if going and redis.call('HGET', job_key(id), 'cursor:' .. task) == cursor then
    count(cjson.decode(increments))
    going = append(id, task, { ... }, tonumber(failures))
  end
  if not going then return let_go(worker) end
  redis.call('HSET', worker_key(worker), 'deadline', text(now + seconds * 1e6), 'exact', exact)
  return 1
end

function operations.cancel(id) end_job(id, 'cancelled') end

function operations.delete(id)
  end_job(id, 'cancelled')
  local once = redis.call('HGET', job_key(id), 'once')
  if once then redis.call('DEL', once) end
  unlist(id)
  return redis.call('UNLINK', job_key(id))
end

function operations.retire(worker, reason) forget(worker, reason) end

-- A supervisor's heartbeat for its living workers. Returns those that it must kill.
function operations.tick(...)
  local silence = now - (tonumber(redis.call('SET', 'sb:tick', text(now), 'GET')) or now)
  if silence > OUTAGE then
    -- Nobody could renew a lease or hand in a result, so the silence counts against no one.
    for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', 0, -1)) do
      redis.call('ZADD', 'sb:leases', text(now + LEASE), worker)
      local deadline = redis.call('HGET', worker_key(worker), 'deadline')
      if deadline then redis.call('HSET', worker_key(worker), 'deadline', text(deadline + silence)) end
    end
  end
  local doomed = {}
  for _, worker in ipairs({ ... }) do
    redis.call('ZADD', 'sb:leases', 'XX', text(now + LEASE), worker)
    local held = redis.call('HMGET', worker_key(worker), 'job', 'task', 'deadline', 'doomed')
    if held[4] or (held[1] and (now > tonumber(held[3]) or not holds(worker, held[1], held[2]))) then
      take_back(worker, 'timeout')
      redis.call('HSET', worker_key(worker), 'doomed', 1)
      table.insert(doomed, worker)
    end
  end
  sweep()
  return doomed
end

function operations.workers()
  local states = {}
  for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', text(now), '+inf', 'BYSCORE')) do
    local state = redis.call('HMGET', worker_key(worker), 'queue', 'job', 'doomed')
    if not state[3] then table.insert(states, { worker, state[1], state[2] or '' }) end
  end
  return states
end

return operations[ARGV[1]](unpack(ARGV, 2))
