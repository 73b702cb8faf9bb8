import { Get } from '@nestjs/common';
import { NotFoundError } from 'plinthkit/errors';
import { GracefulShutdown, installNest } from 'plinthkit/server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runWithRenamed } from '../support/changed-driver.js';
import { controller, createNest } from './nest.js';

const script = new URL('./fixtures/report-fastify-use.ts', import.meta.url);

test('if Fastify renames its options, only a malformed URL gets its answer in place of ours', async () => {
  const report = await runWithRenamed(script, 'fastify', 'fastify.options', []);
  expect(report).toEqual([404, 'mine', 400, 'FST_ERR_BAD_URL']);
});

test("with none of Fastify's private fields, a Nest app answers in our shape and shuts down", async () => {
  const renamed = vi.spyOn(Symbol.prototype, 'description', 'get').mockReturnValue('renamed');
  onTestFinished(() => renamed.mockRestore());
  const missing = controller([Get('missing')], () => Promise.reject(new NotFoundError()));
  const app = await createNest('fastify', { controllers: [missing] });
  installNest(app);
  const shutdown = new GracefulShutdown({ signals: [] }).add('app', app);
  onTestFinished(() => shutdown.uninstall());
  await app.listen(0, '127.0.0.1');
  const headers = { 'x-request-id': 'mine' };
  const response = await fetch(`${await app.getUrl()}/missing`, { headers });
  expect([response.status, response.headers.get('x-request-id')]).toEqual([404, 'mine']);
  expect(await response.json()).toMatchObject({ error: { code: 'NOT_FOUND' } });
  expect(await shutdown.run()).toMatchObject({ ok: true });
  expect(app.getHttpServer().listening).toBe(false);
});
