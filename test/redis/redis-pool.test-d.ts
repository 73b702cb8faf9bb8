import { Cluster, Redis } from 'ioredis';
import { type RedisError, type RedisErrorCode, RedisPool } from 'plinthkit/redis';
import { expectTypeOf } from 'vitest';

const redis = new RedisPool({ url: 'memory://', connectTimeout: '2s', tls: { ca: '' } });
new RedisPool({ cluster: ['a:1', { host: 'b', port: 2 }] });
new RedisPool({ sentinel: { name: 'main', sentinels: ['a'] } });
new RedisPool({ client: new Redis() });
new RedisPool({ client: new Cluster([]) });

expectTypeOf(redis.use((client) => client.get('a'))).toEqualTypeOf<Promise<string | null>>();
expectTypeOf(redis.dedicated(() => 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(redis.commandTimeout('1s').with({ blockingTimeout: 5 })).toEqualTypeOf<RedisPool>();
expectTypeOf<RedisError['code']>().toEqualTypeOf<RedisErrorCode>();
expectTypeOf(redis).toExtend<AsyncDisposable>();

const health = await redis.health();
if (health.ok) expectTypeOf(health.latency).toBeNumber();
else expectTypeOf(health.error).toEqualTypeOf<Error>();

// @ts-expect-error a pool needs to know where Redis is
new RedisPool();
// @ts-expect-error a Sentinel group needs its master's name
new RedisPool({ sentinel: { sentinels: ['a'] } });
// @ts-expect-error not a duration
redis.commandTimeout('soon');
// @ts-expect-error a variant keeps the server of its base
redis.with({ url: 'memory://' });
// @ts-expect-error not a Redis command
redis.use((client) => client.fetch('a'));
