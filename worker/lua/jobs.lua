-- Every change to a job after it is queued. Each may be repeated safely after a lost reply.
--
-- A job is one hash (see records.py). It has one task, or for a batch one per chunk, and each task has an
-- RQ job as its ticket. A worker's hash says which task it holds; its lease says that it is alive.

local MOST_LOSSES = 3
-- The least time for the step that all parts of a job share.
local SHARED_SECONDS = 600
local QUEUES = { 'designs', 'batches' }

local function job_key(id) return 'sb:job:' .. id end
local function ticket_key(ticket) return 'rq:job:' .. ticket end
local function waiting(queue) return 'rq:queue:steadybeam-' .. queue end
local function dequeued(queue) return waiting(queue) .. ':intermediate' end
local function is_open(status) return status == 'queued' or status == 'running' end

local function count(increments)
  for name, amount in pairs(increments) do notify('HINCRBYFLOAT', 'sb:metrics', name, amount) end
end

local function set_status(id, status)
  local job = redis.call('HMGET', job_key(id), 'queue', 'status')
  write('ZREM', 'sb:index:' .. job[1] .. ':' .. job[2], id)
  write('ZADD', 'sb:index:' .. job[1] .. ':' .. status, 0, id)
  write('HSET', job_key(id), 'status', status)
end

-- The only way in which a job ends, and only an open job does.
local function end_job(id, status, field, value)
  local key = job_key(id)
  local job = redis.call('HMGET', key, 'status', 'queue', 'retention', 'tasks')
  if not is_open(job[1]) then return end
  local queue, expiry = job[2], now + job[3] * 1e6
  set_status(id, status)
  write('HSET', key, 'finished_at', text(now), 'expires_at', text(expiry))
  if field then write('HSET', key, field, value) end
  write('ZADD', 'sb:expiry', text(expiry - paused), id)
  local reserved = redis.call('HGET', 'sb:reserved:' .. queue, id)
  write('HDEL', 'sb:reserved:' .. queue, id)
  if reserved and queue == 'designs' then notify('HINCRBY', 'sb:reserved', queue, text(-reserved)) end
  if job[1] == 'queued' and queue == 'designs' then write('LREM', waiting(queue), 1, id .. '-0') end
  for task = 0, job[4] - 1 do write('DEL', ticket_key(id .. '-' .. task)) end
  count({ ['jobs|' .. queue .. '|' .. status] = 1 })
  notify('PUBLISH', 'sb:changed', id)
end

local function erase(id)
  local once = redis.call('HGET', job_key(id), 'once')
  if once and string.sub(redis.call('GET', once) or '', 1, #id) == id then write('DEL', once) end
  for _, queue in ipairs(QUEUES) do
    for _, suffix in ipairs({ '', ':succeeded', ':failed', ':cancelled' }) do write('ZREM', 'sb:index:' .. queue .. suffix, id) end
  end
  write('ZREM', 'sb:expiry', id)
  write('UNLINK', job_key(id))
end

local function holds(worker, id, task)
  local job = redis.call('HMGET', job_key(id), 'status', 'owner:' .. task)
  return job[1] == 'running' and job[2] == worker
end

local function let_go(worker) write('HDEL', worker_key(worker), 'job', 'task', 'deadline', 'exact') end

-- Store a chunk's results, given in order as index, status, line, index, and so on. Only the design that is due is
-- taken, so none is stored twice or under another's index. Returns whether the chunk has more, and how many were new.
-- The chunk that completes a job in parts keeps its task, which is then to join them.
local function append(id, task, results)
  local key = job_key(id)
  local job = redis.call('HMGET', key, 'cursor:' .. task, 'end:' .. task, 'total', 'succeeded', 'failed', 'losses:' .. task, 'kind')
  local cursor, last, counts = tonumber(job[1]), tonumber(job[2]), { succeeded = tonumber(job[4]), failed = tonumber(job[5]) }
  for place = 1, #results, 3 do
    if tonumber(results[place]) == cursor and cursor < last then
      write('HSET', key, 'item:' .. cursor, results[place + 2])
      cursor, counts[results[place + 1]] = cursor + 1, counts[results[place + 1]] + 1
    end
  end
  local added = cursor - job[1]
  if added > 0 then
    write('HSET', key, 'cursor:' .. task, cursor, 'succeeded', counts.succeeded, 'failed', counts.failed)
    if job[6] then write('HSET', key, 'losses:' .. task, 0) end
    notify('PUBLISH', 'sb:changed', id)
  end
  local complete = counts.succeeded + counts.failed >= tonumber(job[3])
  if cursor < last or (complete and job[7] ~= 'batch') then return true, added end
  write('HDEL', key, 'owner:' .. task, 'chunk:' .. task)
  write('DEL', ticket_key(id .. '-' .. task))
  if complete then end_job(id, counts.succeeded > 0 and 'succeeded' or 'failed') end
  return false, added
end

-- Take a worker's task away, for the reason 'lost', 'timeout' or 'shutdown'. The task runs again, unless the
-- design that it was on is to blame: then that design alone fails.
local function take_back(worker, reason)
  local held = redis.call('HMGET', worker_key(worker), 'job', 'task', 'exact', 'queue')
  local id, task, queue = held[1], held[2], held[4]
  let_go(worker)
  if not id or not holds(worker, id, task) then return end
  local key, fault = job_key(id), nil
  write('HDEL', key, 'owner:' .. task)
  if reason ~= 'shutdown' then
    local losses = (redis.call('HGET', key, 'losses:' .. task) or 0) + 1
    if reason == 'timeout' and held[3] == '1' then
      fault = { code = 'timeout', message = 'the solve ran longer than its timeout_seconds' }
    elseif losses >= MOST_LOSSES then
      fault = { code = 'worker_lost', message = 'the worker died on this design ' .. losses .. ' times; it may need more memory' }
    end
    write('HSET', key, 'losses:' .. task, fault and 0 or losses)
  end
  if fault then
    count({ ['outcomes|' .. fault.code] = 1 })
    -- A single design has no cursor, and that of a task which joins parts is at its end.
    local index, last = unpack(redis.call('HMGET', key, 'cursor:' .. task, 'end:' .. task))
    if index == last then return end_job(id, 'failed', 'error', cjson.encode(fault)) end
    local line = '{"index":' .. index .. ',"status":"failed","result":null,"error":' .. cjson.encode(fault) .. '}'
    if not append(id, task, { index, 'failed', line }) then return end
  end
  if queue == 'designs' then set_status(id, 'queued') end
  count({ retries = 1 })
  write('LPUSH', waiting(queue), id .. '-' .. task)
end

-- What decides whether a queue takes another job: the time, its depth, and the store's memory that is in use or
-- promised to results, and at most. It fails if the writes that queue a job would.
function operations.load(queue)
  local index = 'sb:index:' .. queue
  verify({
    { 'ZADD', index, 0, '' }, { 'ZADD', index .. ':queued', 0, '' }, { 'HSET', 'sb:reserved:' .. queue, '', '' },
    { 'HINCRBY', 'sb:reserved', '', 0 }, { 'LREM', waiting(queue), 1, '' }, { 'MULTI' },
  })
  local memory, batches = redis.call('INFO', 'memory'), redis.call('HVALS', 'sb:reserved:batches')
  local used, designs = tonumber(string.match(memory, 'used_memory:(%d+)')), tonumber(redis.call('HGET', 'sb:reserved', 'designs')) or 0
  for _, bytes in ipairs(batches) do used = used + bytes end
  -- Designs are too many to add up each time. Their running total is put right whenever none is open.
  if designs ~= 0 and redis.call('EXISTS', 'sb:reserved:designs') == 0 then
    designs = 0
    write('HSET', 'sb:reserved', 'designs', 0)
  end
  local depth = queue == 'batches' and #batches or redis.call('LLEN', waiting(queue))
  return { text(now), depth, text(used + designs), string.match(memory, '\nmaxmemory:(%d+)') or '0' }
end

function operations.announce(worker, queue)
  write('HSET', worker_key(worker), 'queue', queue)
  write('ZADD', 'sb:leases', text(now + LEASE), worker)
end

-- RQ's own dequeue, which a full store refuses.
function operations.dequeue(worker, queue) return redis.call('LMOVE', waiting(queue), dequeued(queue), 'LEFT', 'RIGHT') end

-- The task, or false if it needs no work. A worker that is being killed or is suspended puts the ticket back.
function operations.claim(worker, queue, id, task, version)
  local key, ticket = job_key(id), id .. '-' .. task
  local killed = redis.call('HEXISTS', worker_key(worker), 'kill') == 1
  write('LREM', dequeued(queue), 1, ticket)
  if killed or redis.call('EXISTS', 'rq:suspended') == 1 then
    if redis.call('LPOS', dequeued(queue), ticket) then write('LPUSH', waiting(queue), ticket) end
    return killed and 'exit'
  end
  local job = redis.call('HMGET', key, 'status', 'owner:' .. task, 'created_at', 'started_at', 'timeout', 'format', 'kind',
    queue == 'designs' and 'request' or 'chunk:' .. task, 'cursor:' .. task, 'end:' .. task, 'losses:' .. task)
  if not is_open(job[1]) or not job[8] or (job[2] and job[2] ~= worker) then return false end
  if job[1] == 'queued' then set_status(id, 'running') end
  local allowed = math.max(job[5], queue == 'batches' and job[7] ~= 'batch' and SHARED_SECONDS or 0)
  write('HSET', key, 'owner:' .. task, worker, 'started_at', job[4] or text(now))
  if version then write('HSET', key, 'version', version) end
  write('HSET', worker_key(worker), 'job', id, 'task', task, 'deadline', text(now + allowed * 1e6),
    'exact', queue == 'designs' and 1 or 0)
  operations.announce(worker, queue)
  notify('HSET', 'rq:worker:' .. worker, 'state', 'busy')
  return { job[6], job[7], job[8], job[5], job[4] and -1 or now - job[3], job[9] or 0, job[10] or 0, job[11] and 1 or 0 }
end

function operations.finish(worker, id, status, value, increments, task)
  if holds(worker, id, task or 0) then
    count(cjson.decode(increments))
    end_job(id, status, status == 'succeeded' and 'result' or 'error', value)
  end
  let_go(worker)
end

-- Store a chunk's results, and set the time allowed for what follows. `exact` says that this is one design, which
-- can then be blamed. Returns nothing if the worker should stop, and otherwise how many single designs are waiting.
function operations.progress(worker, id, task, seconds, exact, increments, ...)
  if not holds(worker, id, task) then return let_go(worker) end
  local going, added = append(id, task, { ... })
  if added > 0 or select('#', ...) == 0 then count(cjson.decode(increments)) end
  if not going then return let_go(worker) end
  write('HSET', worker_key(worker), 'deadline', text(now + seconds * 1e6), 'exact', exact)
  return redis.call('LLEN', waiting('designs'))
end

function operations.cancel(id) end_job(id, 'cancelled') end

function operations.delete(id)
  end_job(id, 'cancelled')
  erase(id)
end
