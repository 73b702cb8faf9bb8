import { KEEP_ALIVE, UNLIMITED } from './store.js';

// All of this is a stored format, described in docs/internals/lock.md. Processes on other
// releases run their own copy of these scripts on the same keys.

export const CHANNEL_PREFIX = 'plinthkit:lock:v1:';

/** The reply for a key that holds something other than a lock. */
export const FOREIGN = 'foreign';

/** The reply for an operation that failed in a batch. It has taken no lock. */
export const FAILED = 'failed';

export type Verb = 'try' | 'join' | 'stay' | 'extend' | 'release' | 'linger' | 'revoke';

/** A waiter that is not heard from for this long loses its place. */
const WAITER_LIFE = 3000;

/** The most that a hand-off grants unconfirmed, and so that a frozen waiter can cost the others. */
const LONGEST_HAND_OFF = 10_000;

/** How long a revoked ticket is remembered. */
const REVOKED_LIFE = 30_000;

/**
 * A lock with a queue or several holders is one sorted set, so that it expires, fails over and
 * moves between Cluster nodes as a whole. The kinds of member lie in separate bands of scores:
 *
 *   stamp             minus the last token or place given out, in microseconds
 *   alive:<ticket>    minus the millisecond at which that waiter counts as dead
 *   revoked:<ticket>  minus the millisecond at which that is forgotten
 *   holder:<ticket>   the millisecond at which its lease ends
 *   waiter:<ticket>   its place: the microsecond of its arrival
 *
 * Invariant: all holders have the same limit and are within it, and nobody is granted while a
 * live waiter is ahead. No operation walks the queue, other than to remove from its front.
 */
const CROWDED_LOCK = `
local function crowded(key, verb, ticket, length)
  local BAND = 1e14 -- above any time in milliseconds, below any in microseconds

  local function score(member)
    return tonumber(redis.call('ZSCORE', key, member))
  end

  local function first(command, from, to)
    local found = redis.call(command, key, from, to, 'WITHSCORES', 'LIMIT', 0, 1)
    return found[1] and string.match(found[1], ':(.*)'), tonumber(found[2])
  end

  local function terms(of)
    local process, limit, ttl = string.match(of, '^([^:]+):[^:]+:(%d+):(%d+)')
    return tonumber(limit), tonumber(ttl), process
  end

  local function stamp()
    local fresh = math.max(micros, 1 - (score('stamp') or 0))
    redis.call('ZADD', key, -fresh, 'stamp')
    return fresh
  end

  local function fits(candidate)
    local holder = first('ZRANGEBYSCORE', 0, BAND)
    if not holder then return true end
    local limit = terms(candidate)
    if limit == 1 or limit ~= terms(holder) then return false end
    return limit == ${UNLIMITED} or redis.call('ZCOUNT', key, 0, BAND) < limit
  end

  local function channelOf(waiter)
    return '${CHANNEL_PREFIX}' .. select(3, terms(waiter))
  end

  local function announce(waiter, token, lease)
    local message = string.format('%s %.0f %.0f %.0f', waiter, token, now, lease)
    -- A user without the right to publish still works: waiters look by themselves.
    redis.pcall('PUBLISH', channelOf(waiter), message)
  end

  -- A killed process has no subscription. A Cluster node cannot see those on other nodes.
  local function mayHear(waiter)
    return CLUSTER or redis.pcall('PUBSUB', 'NUMSUB', channelOf(waiter))[2] ~= 0
  end

  -- Grants to the front of the queue while there is room, and returns who is then first.
  local function advance()
    while true do
      local waiter = first('ZRANGEBYSCORE', BAND, '+inf')
      if not waiter then return nil end
      local alive = score('alive:' .. waiter)
      if alive and not fits(waiter) then return waiter end
      redis.call('ZREM', key, 'waiter:' .. waiter, 'alive:' .. waiter)
      if alive then
        local _, ttl = terms(waiter)
        -- One that cannot hear must collect its grant before it would have counted as dead.
        local lease = math.min(ttl, mayHear(waiter) and ${LONGEST_HAND_OFF} or -alive - now)
        redis.call('ZADD', key, now + lease, 'holder:' .. waiter)
        announce(waiter, stamp(), lease)
      end
    end
  end

  local function prolong(by)
    local ends = score('holder:' .. ticket)
    if ends and ends < now + by then redis.call('ZADD', key, now + by, 'holder:' .. ticket) end
    return ends ~= nil
  end

  local function ask()
    if verb ~= 'stay' and redis.call('ZREM', key, 'revoked:' .. ticket) == 1 then return 0 end
    local _, ttl = terms(ticket)
    local alive = -(now + ${WAITER_LIFE})
    local waiting = score('waiter:' .. ticket)
    if waiting then redis.call('ZADD', key, alive, 'alive:' .. ticket) end
    local front = advance()
    if prolong(ttl) then return stamp() end
    if not waiting then
      if verb == 'stay' then return 0 end
      if not front and fits(ticket) then
        redis.call('ZADD', key, now + ttl, 'holder:' .. ticket)
        return stamp()
      end
      if verb == 'try' then return 0 end
      redis.call('ZADD', key, stamp(), 'waiter:' .. ticket, alive, 'alive:' .. ticket)
    end
    if front and front ~= ticket then return -${KEEP_ALIVE} end
    -- Nothing announces the end of a dead holder's lease, so the first waiter looks then.
    local _, ends = first('ZRANGEBYSCORE', 0, BAND)
    return -math.min(ends - now + 1, ${KEEP_ALIVE})
  end

  local function leave()
    local held = redis.call('ZREM', key, 'holder:' .. ticket)
    local known = held == 1 or redis.call('ZREM', key, 'waiter:' .. ticket, 'alive:' .. ticket) > 0
    if verb == 'revoke' and not known then
      redis.call('ZADD', key, -(now + ${REVOKED_LIFE}), 'revoked:' .. ticket)
    end
    advance()
    return held
  end

  local function linger(by)
    local ends = score('holder:' .. ticket)
    if not ends then return 0 end
    redis.call('ZADD', key, math.min(ends, now + by), 'holder:' .. retired(ticket))
    redis.call('ZREM', key, 'holder:' .. ticket)
    -- A hand-off without a lease makes the first waiter look again, and so learn of the new end.
    local front = advance()
    if front then announce(front, 0, 0) end
    return 1
  end

  local kind = redis.call('TYPE', key).ok
  if kind == 'string' then
    local holder, left = redis.call('GET', key), redis.call('PTTL', key)
    if left < 0 or not terms(holder) then return '${FOREIGN}' end
    if verb ~= 'join' and verb ~= 'revoke' then return 0 end
    redis.call('DEL', key)
    formerKind, formerHolder, formerLease = kind, holder, left + 1
    redis.call('ZADD', key, now + left + 1, 'holder:' .. holder, -micros, 'stamp')
  elseif kind == 'zset' then
    if not score('stamp') then return '${FOREIGN}' end
    formerKind = kind
    redis.call('ZREMRANGEBYSCORE', key, -now, now)
  elseif kind == 'none' then
    if verb ~= 'try' and verb ~= 'join' and verb ~= 'revoke' then return 0 end
    formerKind = kind
    redis.call('ZADD', key, -micros, 'stamp')
  else
    return '${FOREIGN}'
  end

  local reply
  if verb == 'extend' then reply = prolong(tonumber(length)) and 1 or 0
  elseif verb == 'release' or verb == 'revoke' then reply = leave()
  elseif verb == 'linger' then reply = linger(tonumber(length))
  else reply = ask() end

  -- The key lives as long as its longest-lived member.
  local _, lastLease = first('ZREVRANGEBYSCORE', BAND, 0)
  local _, lastOther = first('ZRANGEBYSCORE', -BAND, 0)
  local ends = math.max(lastLease or 0, -(lastOther or 0))
  if ends > now then redis.call('PEXPIREAT', key, ends) else redis.call('DEL', key) end
  return reply
end
`;

/**
 * A lock with one exclusive holder and no queue is a string: the ticket, expiring with the lease.
 * Returns nothing where that is not enough.
 *
 * A Cluster does not use this form. The string is deleted to make room for a queue, and while its
 * slot moves, Redis would refuse to create the key again. The holder's lock would then be free.
 */
const LONE_LOCK = `
local function lone(key, verb, ticket, length)
  local taking = verb == 'try' or verb == 'join'
  local mayBeLone = taking and length ~= '0' and not CLUSTER
  if mayBeLone and redis.call('SET', key, ticket, 'NX', 'PX', length) then return micros end
  -- Unlike GET, MGET does not fail on a sorted set.
  if redis.call('MGET', key)[1] ~= ticket then return nil end
  if verb == 'release' or verb == 'revoke' then return redis.call('DEL', key) end
  if verb == 'linger' then
    local left = math.max(math.min(redis.call('PTTL', key), tonumber(length)), 1)
    -- A full Redis accepts SET only from a script that has written already.
    redis.call('PEXPIRE', key, left)
    redis.call('SET', key, retired(ticket), 'PX', left)
    return 1
  end
  if verb ~= 'extend' then return micros end
  -- Always a write, since WAIT covers only the writes of its own connection.
  redis.call('PEXPIRE', key, math.max(redis.call('PTTL', key), tonumber(length)))
  return 1
end
`;

/** A lease that lingers gets a 0 before its serial, so that a late renewal cannot find it. */
const RETIRED = `
local function retired(ticket)
  return (string.gsub(ticket, ':', ':0', 1))
end
`;

/**
 * Redis does not roll back a script that fails, as at a command that an ACL forbids. This takes back
 * what `crowded` began, so that a refused caller holds nothing and the holder keeps its lock.
 */
const UNDO = `
local formerKind, formerHolder, formerLease
local function undo(key, verb, ticket)
  if formerKind == 'none' then
    redis.pcall('DEL', key)
  elseif formerKind == 'string' then
    redis.pcall('SET', key, formerHolder, 'PX', formerLease)
  elseif formerKind == 'zset' and (verb == 'try' or verb == 'join') then
    redis.pcall('ZREM', key, 'holder:' .. ticket, 'waiter:' .. ticket, 'alive:' .. ticket)
  end
end
`;

/** A lone release or take that comes by itself skips the rest, and replies with one number. */
const RELEASE_SHORTCUT = `
if #KEYS == 1 and ARGV[1] == 'release' and redis.call('MGET', KEYS[1])[1] == ARGV[2] then
  return redis.call('DEL', KEYS[1])
end
`;
const TAKE_SHORTCUT = `
if #KEYS == 1 and ARGV[3] ~= '0' and (ARGV[1] == 'try' or ARGV[1] == 'join') and not CLUSTER then
  if redis.call('SET', KEYS[1], ARGV[2], 'NX', 'PX', ARGV[3]) then return micros end
end
`;

const IS_CLUSTERED = `string.find(tostring(redis.pcall('INFO', 'cluster')), 'cluster_enabled:1')`;

/**
 * Runs one operation for each of KEYS, in order. ARGV has three values for each: the verb, the
 * ticket (`process:serial:limit:ttl`) and a length of lease, which is 0 when taking a lock that
 * cannot be lone. The reply has one value for each, and then the time in ms:
 *
 *   try, join, stay   a token; 0 if refused; if queued, minus the ms until the next look
 *   any other         1 if it was held, else 0
 *
 * An operation that fails does not stop the others. Without `isClustered`, the script finds out.
 */
export const lockSource = (isClustered: boolean | undefined) => `${RELEASE_SHORTCUT}
local CLUSTER = ${isClustered ?? IS_CLUSTERED}
local time = redis.call('TIME')
local micros = time[1] * 1e6 + time[2]
${TAKE_SHORTCUT}
local now = math.floor(micros / 1000)
${UNDO}
${RETIRED}
${LONE_LOCK}
${CROWDED_LOCK}
local function operate(key, verb, ticket, length)
  formerKind = nil
  return lone(key, verb, ticket, length) or crowded(key, verb, ticket, length)
end

local replies = {}
for index, key in ipairs(KEYS) do
  local verb, ticket, length = unpack(ARGV, index * 3 - 2, index * 3)
  local succeeded, reply = pcall(operate, key, verb, ticket, length)
  if not succeeded then
    undo(key, verb, ticket)
    if #KEYS == 1 then error(reply, 0) end
    reply = '${FAILED}'
  end
  replies[index] = reply
end
replies[#KEYS + 1] = now
return replies
`;
