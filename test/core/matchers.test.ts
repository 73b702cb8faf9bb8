import { Retry } from 'plinthkit/flow';
import { HTTPNetworkError, HTTPTimeoutError } from 'plinthkit/http';
import { describe, expect, test } from 'vitest';
import { failure, hangUp, reset, serve } from '../http/helpers.js';

const quiet = { warn() {} };

function isAnyError() {
  return true;
}

// Each makes a call that is retried twice if `matcher` accepts its error.
describe.each([
  ['exceptions of HTTPSession', (api, matcher) => api.exceptions({ retry: [matcher] }).get('/')],
  [
    'Retry',
    (api, matcher) =>
      new Retry({ retries: 2, backoff: () => 0, on: [matcher], logger: quiet }).run(() =>
        api.retry({ retries: 0 }).get('/'),
      ),
  ],
])('%s', (_name, call) => {
  describe.each([
    ['a reset', reset],
    ['a socket that the server closed', hangUp],
  ])('after %s', (_fault, fault) => {
    test.each([
      ['ECONNRESET', 3],
      ['HTTP_NETWORK', 3],
      ['ECONNREFUSED', 1],
      [HTTPNetworkError, 3],
      [HTTPTimeoutError, 1],
      [class Unrelated {}, 1],
      [Object.freeze(class Frozen {}), 1],
      [Object.freeze(isAnyError), 3],
      [Boolean, 3],
      [(error) => error.code === 'HTTP_NETWORK', 3],
    ])('%s makes %i attempts', async (matcher, attempts) => {
      const { api, seen } = await serve(fault);
      expect(await failure(call(api, matcher))).toBeInstanceOf(HTTPNetworkError);
      expect(seen).toHaveLength(attempts);
    });
  });

  test('an async predicate is refused, with the error that it was asked about', async () => {
    const { api, seen } = await serve(reset);
    expect(await failure(call(api, async () => false))).toMatchObject({
      code: 'INVALID_OPTION',
      message: expect.stringContaining('got a promise'),
      cause: { code: 'HTTP_NETWORK' },
    });
    expect(seen).toHaveLength(1);
  });
});
