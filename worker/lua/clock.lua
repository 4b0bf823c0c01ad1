-- The store's clock, which may jump: a board without a real-time clock sets it some time after it boots.
--
-- Supervisors tick several times a second. A longer gap, or one that runs backwards, is an outage or a jump, and
-- counts against no lease, deadline or retention. `paused` is the sum of all such gaps. Times are microseconds.

local LEASE, OUTAGE = 6e6, 2e6

local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]
local paused = tonumber(redis.call('GET', 'sb:paused')) or 0

local function text(number) return string.format('%.0f', number) end
local function worker_key(name) return 'sb:worker:' .. name end

local function skip_gap()
  local gap = now - (tonumber(redis.call('GET', 'sb:tick')) or now)
  if gap >= 0 and gap <= OUTAGE then return end
  paused = paused + gap
  write('SET', 'sb:paused', text(paused))
  write('SET', 'sb:tick', text(now))
  write('DEL', 'sb:unclaimed')
  for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', 0, -1)) do
    write('ZADD', 'sb:leases', text(now + LEASE), worker)
    local deadline = redis.call('HGET', worker_key(worker), 'deadline')
    if deadline then write('HSET', worker_key(worker), 'deadline', text(deadline + gap)) end
  end
  commit()
end
