#!lua flags=allow-oom
-- The files of this folder run as one script, in the order that store.py gives, and on a full store too.
--
-- A script that fails is not rolled back. So a transition only reads, and plans its writes with `write`. `commit`
-- then checks every one for what can make it fail, a permission or a key's type, before it makes the first.

local TYPES = {
  HSET = 'hash', HDEL = 'hash', HINCRBY = 'hash', ZADD = 'zset', ZREM = 'zset', LPUSH = 'list', LREM = 'list',
}
local planned, notices = {}, {}

local function write(...) table.insert(planned, { ... }) end

-- A write that no job's fate depends on: a count, or a wake-up call. Its failure is ignored.
local function notify(...) table.insert(notices, { ... }) end

local function verify(commands)
  local checked = {}
  for _, command in ipairs(commands) do
    local name, key = command[1], command[2] or ''
    if not checked[name .. key] then
      checked[name .. key] = true
      if not redis.acl_check_cmd(unpack(command)) then error({ err = 'NOPERM ' .. name .. ' on ' .. key }) end
      local found = TYPES[name] and redis.call('TYPE', key).ok
      if found and found ~= 'none' and found ~= TYPES[name] then error({ err = 'WRONGTYPE ' .. key .. ' is a ' .. found }) end
    end
  end
end

local function commit()
  verify(planned)
  for _, command in ipairs(planned) do redis.call(unpack(command)) end
  for _, command in ipairs(notices) do redis.pcall(unpack(command)) end
  planned, notices = {}, {}
end

local operations = {}
