import { currentRequestId, getLogger, withRequestId } from 'plinthkit/log';
import { expect, test, vi } from 'vitest';
import { currentContext, withContext } from '../../src/core/context.js';
import { Warnings } from '../../src/log/warnings.js';
import { gate, until } from '../support/index.js';
import { capture } from './helpers.js';

test('an id follows its own work, nests, and ends with it', async () => {
  const log = capture();
  const resume = gate();
  const job = withRequestId('outer', async () => {
    await resume.promise;
    withRequestId('inner', () => getLogger().info('nested'));
    return currentRequestId();
  });
  expect(currentRequestId()).toBeUndefined();
  resume.open();
  expect(await job).toBe('outer');
  expect(log.lines()).toMatchObject([{ requestId: 'inner' }]);
});

test('the rest of the context is kept', () => {
  const context = withContext({ locale: 'de' }, () => withRequestId('job', currentContext));
  expect(context).toEqual({ locale: 'de', requestId: 'job' });
});

test('a bad argument is named', () => {
  expect(() => withRequestId('', () => 1)).toThrow('"id"');
  expect(() => withRequestId(7, () => 1)).toThrow('"id"');
  expect(() => withRequestId('job', Promise.resolve())).toThrow('"work"');
});

test("the count of a client's suppressed warnings belongs to no request", async () => {
  const log = capture();
  const warnings = new Warnings('plinthkit.test');
  const warn = (id) => withRequestId(id, () => warnings.warn(getLogger(), 'absorbed'));
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  warn('one');
  clock.mockReturnValue(9999);
  warn('two');
  clock.mockRestore();
  await until(() => log.lines().length === 2);
  expect(log.lines().map(({ requestId }) => requestId)).toEqual(['one', undefined]);
});
