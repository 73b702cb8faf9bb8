import Fastify from 'fastify';
import { configureLogging, getLogger, withRequestId } from 'plinthkit/log';
import { afterEach, expect, test, vi } from 'vitest';
import { capture } from './helpers.js';

afterEach(() => void vi.restoreAllMocks());

const logger = getLogger('sampled');
const ids = Array.from({ length: 2000 }, (_, index) => `req-${index}`);

function countsBy(lines, name) {
  const counts = new Map();
  for (const line of lines) counts.set(line[name], (counts.get(line[name]) ?? 0) + 1);
  return counts;
}

test.each([
  [undefined, ['warn', 'error', 'fatal', 'audit']],
  ['debug', ['info', 'success', 'warn', 'error', 'fatal', 'audit']],
  ['fatal', ['audit']],
])('with upTo %s, higher levels are all kept and claim no rate', (upTo, kept) => {
  const log = capture({ level: 'trace', sampling: { rate: 0, upTo } });
  for (const level of ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal', 'audit']) {
    logger[level](level);
  }
  expect(log.lines().map(({ msg }) => msg)).toEqual(kept);
  expect(log.text()).not.toContain('sampleRate');
});

test("a request's lines stay together, wherever its id comes from", () => {
  const log = capture({ sampling: { rate: 0.1 } });
  for (const requestId of ids) {
    withRequestId(requestId, () => getLogger('other').success('ambient'));
    logger.child({ requestId }).child({ part: 1 }).info('bound');
    logger.info({ requestId }, 'field');
    withRequestId(requestId, () => logger.info({ requestId: 'upstream' }, 'both'));
  }
  const counts = countsBy(log.lines(), 'requestId');
  expect(new Set(counts.values())).toEqual(new Set([4]));
  expect(counts.size).toBeGreaterThan(160);
  expect(counts.size).toBeLessThan(240);
  expect([...countsBy(log.lines(), 'sampleRate').keys()]).toEqual([0.1]);
});

test('a higher rate keeps every request that a lower one keeps', () => {
  const [few, many] = [0.05, 0.3].map((rate) => {
    const log = capture({ sampling: { rate } });
    for (const requestId of ids) logger.info({ requestId });
    return log.lines().map(({ requestId }) => requestId);
  });
  expect(few.length).toBeGreaterThan(0);
  expect(many).toEqual(expect.arrayContaining(few));
});

test("Fastify's own lines stay with the handler's", async () => {
  const log = capture({ sampling: { rate: 0.5 } });
  const app = Fastify({ loggerInstance: logger }).get('/', async (request) => {
    request.log.success('handled');
    return 'ok';
  });
  for (let count = 0; count < 40; count++) await app.inject('/');
  await app.close();
  const counts = countsBy(log.lines(), 'reqId');
  expect(new Set(counts.values())).toEqual(new Set([3]));
  expect(counts.size).toBeLessThan(40);
});

test('without an id each line is drawn alone, and a dropped one is never read', () => {
  const log = capture({ sampling: { rate: 0.5 } });
  const toJSON = vi.fn(() => 'read');
  vi.spyOn(Math, 'random').mockReturnValueOnce(0.5).mockReturnValueOnce(0.49);
  logger.info({ order: { toJSON } }, 'dropped %o', { toJSON });
  expect(toJSON).not.toHaveBeenCalled();
  logger.info({ order: { toJSON } }, 'kept');
  configureLogging({ sampling: false });
  logger.info('all');
  expect(log.lines().map(({ msg, sampleRate }) => [msg, sampleRate])).toEqual([
    ['kept', 0.5],
    ['all', undefined],
  ]);
});

test.each([
  [{}, 'sampling.rate'],
  [{ rate: 10 }, 'sampling.rate'],
  [{ rate: Number.NaN }, 'sampling.rate'],
  [{ rate: 0.1, upTo: 'audit' }, 'sampling.upTo'],
  [0.1, 'sampling'],
])('sampling %j is refused', (sampling, option) => {
  expect(() => capture({ sampling })).toThrow(`"${option}"`);
});
