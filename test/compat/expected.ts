/** What consumer/service.ts reports, however it is compiled. */
export const SERVICE_REPORT = {
  settings: [2, null],
  decorated: {
    before: { loads: 1, stock: 0, isDate: true },
    after: { loads: 2, stock: 5, details: { tags: ['kettle'] } },
  },
  contention: { refused: 'LOCK_TAKEN', firstHeld: false, laterToken: true },
  retry: { price: 12, requestIds: ['request-2', 'request-2', 'request-2'], warned: true },
  sessions: { sameError: true, nested: 'UNIQUE_VIOLATION', names: ['s-inner', 's-outer'] },
  prepared: { doubles: [2, 4, 6], statements: [{ runs: 3 }] },
  ambient: { inside: 'request-1', statements: ['request-1'], outside: null },
};

/** What consumer/mixed.mjs prints. */
export const MIXED_RESULTS = {
  sameDrivers: { kysely: true, ioredis: true, zod: true },
  afterRollback: 'committed',
  lockError: true,
  requestId: 'request-1',
  rows: [{ text: 'committed' }],
};

export const OPTIONAL_RESULTS = {
  '@electric-sql/pglite': { refused: 'UNIQUE_VIOLATION', rows: [{ id: 1, text: 'kept' }] },
  '@msgpack/msgpack': 5,
  // Each span, with its parent.
  '@opentelemetry/api': { 'cache.call price': null, 'cache.load price': 'cache.call price' },
};

const failure = (status: number, error: object) => ({
  status,
  id: 'request-1',
  body: { success: false, error, requestId: 'request-1' },
});

export const FRAMEWORK_ANSWERS = [
  { status: 200, id: 'request-1', body: { title: 'Sweep', requestId: 'request-1' } },
  failure(422, { code: 'VALIDATION_FAILED', issues: [{ source: 'body', field: 'title' }] }),
  failure(400, { code: 'MALFORMED_BODY' }),
  failure(404, { code: 'ROUTE_NOT_FOUND' }),
  failure(400, { code: 'BAD_REQUEST' }),
];

/** The drivers that an import path loads. A path that is not listed loads none. */
export const DRIVERS = {
  plinthkit: ['ioredis', 'kysely', 'pg', 'undici'],
  'plinthkit/redis': ['ioredis'],
  'plinthkit/cache': ['ioredis'],
  'plinthkit/lock': ['ioredis'],
  'plinthkit/http': ['undici'],
  'plinthkit/database': ['kysely', 'pg'],
  'plinthkit/repository': ['kysely'],
};

/** What programs/http-checks.mjs finds where all is well. */
export const HTTP_RESULTS = {
  put: { text: 'real', hits: 1 },
  retryAndRedirect: { text: 'real', hits: 3 },
  head: 200,
  cookies: ['a=1', 'b=2'],
  decoded: ['unzipped', 'unzipped'],
  uploads: [3, 1 << 20, 1 << 20, 2 << 20],
  params: '/paths/7/a%2Fb%20%C3%BC%3F.txt',
  multipart: { title: 'Größe', name: 'a.png', type: 'image/png', intact: true },
  asFetch: { status: 200, text: 'the body, and the rest', hits: 2 },
  backPressure: { held: true, mebibytes: 48 },
  timeout: 'HTTP_TIMEOUT',
  abort: { sameReason: true, closed: true },
  leftStream: { closed: true },
};

export const TLS_RESULTS = {
  withCa: 'real',
  withoutCa: 'HTTP_NETWORK DEPTH_ZERO_SELF_SIGNED_CERT',
  otherName: 'HTTP_NETWORK ERR_TLS_CERT_ALTNAME_INVALID',
};

/** What programs/client-checks.mjs finds where all is well. */
export const CLIENT_RESULTS = {
  largeReply: true,
  cache: { value: 7, runs: 1 },
  lock: ['LOCK_TAKEN', 'granted'],
  session: { first: 2, second: 4, failed: '22012' },
  cancel: { code: 'DATABASE_TIMEOUT', sameConnection: true },
};

/** What programs/timer-checks.mjs finds under fake timers that also move `performance.now()`. */
export const TIMER_RESULTS = {
  memory: [CLIENT_RESULTS.cache, CLIENT_RESULTS.lock],
  redis: [CLIENT_RESULTS.cache, CLIENT_RESULTS.lock],
  pipeline: [[null, 'a']],
  queued: [200, 200],
  database: CLIENT_RESULTS.session,
  http: ['real', 'unzipped', 'real', 'real'],
  memoryTtl: true,
  redisTtl: false,
  memoryLockWait: 'LOCK_TIMEOUT',
  redisLockWait: 'LOCK_TIMEOUT',
  commandTimeout: 'REDIS_TIMEOUT',
  backoff: 200,
  httpTimeout: 'HTTP_TIMEOUT',
  statementTimeout: 'DATABASE_TIMEOUT',
};
