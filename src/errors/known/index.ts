import { KitError } from '../../core/errors.js';
import type { ErrorDescription } from '../description.js';
import { attempt, isObject, type Thrown } from '../guarded.js';
import { outcome } from '../outcomes.js';
import { describeAws } from './aws.js';
import { describeFramework } from './frameworks.js';
import { describeJwt } from './jwt.js';
import { describeKafka } from './kafka.js';
import { describeKit } from './kit.js';
import { describeFetch, describeSystem } from './network.js';
import { describePostgres } from './postgres.js';
import { describeRedis } from './redis.js';
import { describeZod } from './zod.js';

const MAX_CAUSES = 8;

/** System errors come last, since frameworks and SDKs add their own facts to them. */
const LIBRARIES = [
  describeZod,
  describeFramework,
  describePostgres,
  describeRedis,
  describeJwt,
  describeKafka,
  describeFetch,
  describeAws,
  describeSystem,
];

/**
 * An unknown error takes after a cause that is an outage. It never takes after one that blames the
 * caller: whoever wrapped that may have been reading a file, or calling with the service's token.
 */
export function describeKnown(thrown: unknown): ErrorDescription {
  let error = thrown;
  for (let depth = 0; depth <= MAX_CAUSES && isObject(error); depth++) {
    const current = error;
    const known = attempt(() => recognize(current));
    if (known && (depth === 0 || known.status >= 500)) return known;
    if (known) break;
    error = attempt(() => current.cause);
  }
  return outcome('INTERNAL_ERROR');
}

function recognize(error: Thrown): ErrorDescription | undefined {
  if (error instanceof KitError) return describeKit(error);
  for (const describe of LIBRARIES) {
    const known = attempt(() => describe(error));
    if (known) return known;
  }
  return undefined;
}
