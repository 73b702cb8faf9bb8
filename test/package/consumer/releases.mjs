// Uses the installed kit beside `other-release`, a copy of it with another build hash.
import * as other from 'other-release';
import { currentRequestId, OptionError, RedisLRU } from 'plinthkit';

const seen = { requestId: other.withRequestId('request-1', currentRequestId) };
try {
  new RedisLRU(new other.RedisPool({ url: 'memory://' }));
} catch (error) {
  seen.refusal = error.message;
  seen.isOptionError = error instanceof OptionError && error instanceof other.OptionError;
}
console.log(JSON.stringify(seen));
