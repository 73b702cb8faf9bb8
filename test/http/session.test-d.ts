import {
  type HTTPErrorCode,
  type HTTPMiddleware,
  HTTPResponse,
  HTTPSession,
  type HTTPStatusError,
  type HTTPStream,
  HTTPTimeoutError,
} from 'plinthkit/http';
import { CookieJar } from 'tough-cookie';
import { Agent, MockAgent, ProxyAgent } from 'undici';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const api = new HTTPSession();
expectTypeOf(api.get('/')).toEqualTypeOf<Promise<HTTPResponse>>();
expectTypeOf(api.notFoundAsNull().get('/')).toEqualTypeOf<Promise<HTTPResponse | null>>();

const texts = api.use(async (_context, next) => (await next()).text());
expectTypeOf(texts).toEqualTypeOf<HTTPSession<string>>();
expectTypeOf(texts.timeout('1s').notFoundAsNull().post('/')).toEqualTypeOf<
  Promise<string | null>
>();
expectTypeOf(texts.use(async (_context, next) => (await next()).length).get('/')).toEqualTypeOf<
  Promise<number>
>();
expectTypeOf(texts.use((_context, next) => next()).get('/')).toEqualTypeOf<Promise<string>>();
expectTypeOf(api.use(() => new HTTPResponse('')).get('/')).toEqualTypeOf<Promise<HTTPResponse>>();
expectTypeOf(
  texts.use((context, next) => next().catch(() => context.retry())).get('/'),
).toEqualTypeOf<Promise<string>>();

declare const forResponses: HTTPMiddleware;
api.use(forResponses);
// @ts-expect-error: this session's result is text
texts.use(forResponses);
// @ts-expect-error: the response may be null
api.notFoundAsNull().use(async (_context, next) => (await next()).status);
// @ts-expect-error: the result types differ
texts satisfies HTTPSession;

declare const response: HTTPResponse;
expectTypeOf(await response.json()).toBeUnknown();
expectTypeOf(await response.json(z.object({ id: z.string().transform(Number) }))).toEqualTypeOf<{
  id: number;
}>();
expectTypeOf<HTTPStatusError['response']>().toEqualTypeOf<HTTPResponse>();

api.statuses({ retry: [429, '5xx'], unspecified: 'pass' });
api.exceptions({
  retry: [HTTPTimeoutError, TypeError, 'ECONNRESET', (error) => error.code === 'X'],
});
api.dispatcher(new Agent()).dispatcher(new MockAgent()).dispatcher(new ProxyAgent(''));
api.post('/', { body: new Blob([]).stream(), query: { ids: [1, 2] }, headers: new Headers() });
// @ts-expect-error: not a class of statuses
api.statuses({ retry: ['50x'] });
// @ts-expect-error: an exception has no response to pass
api.exceptions({ unspecified: 'pass' });
// @ts-expect-error: objects go in json
api.post('/', { body: { name: 'Ada' } });
// @ts-expect-error: not a duration
api.timeout('soon');

expectTypeOf(api.stream('/')).resolves.toEqualTypeOf<HTTPStream>();
expectTypeOf(api.notFoundAsNull().stream('/')).resolves.toEqualTypeOf<HTTPStream | null>();
api.cookies(new CookieJar()).circuitBreaker({ resetAfter: '1m' }).concurrency(4).proxyFromEnv();
// @ts-expect-error: only a stream reports progress
api.get('/', { onProgress() {} });

expectTypeOf<'HTTP_STATUS' | 'HTTP_BAD_JSON' | 'HTTP_NOT_SENT'>().toExtend<HTTPErrorCode>();
expectTypeOf<'HTTP_MISSPELT'>().not.toExtend<HTTPErrorCode>();

const plain = new HTTPSession();
expectTypeOf(plain.notFoundAsNull().notFoundAsNull(false)).toEqualTypeOf<HTTPSession>();
expectTypeOf(plain.notFoundAsNull(Boolean(1))).toEqualTypeOf<HTTPSession<HTTPResponse | null>>();
expectTypeOf(plain.asFetch()).toExtend<typeof fetch>();
// @ts-expect-error: a path value cannot be missing
plain.get('/{id}', { params: { id: undefined } });
