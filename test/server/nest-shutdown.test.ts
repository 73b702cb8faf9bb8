import { once } from 'node:events';
import { Agent } from 'node:http';
import { Get, Sse } from '@nestjs/common';
import { GracefulShutdown, installNest, Readiness } from 'plinthkit/server';
import { ReplaySubject } from 'rxjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gate, recordingLogger, until } from '../support/index.js';
import { controller, createNest, PLATFORMS } from './nest.js';
import { openSocket, refuses, send } from './sockets.js';

describe.each(PLATFORMS)('on %s', (platform) => {
  /** `hooks` are the lifecycle methods of a provider. */
  async function create(route, hooks = {}, hookOptions = {}) {
    const providers = [{ provide: 'hooks', useValue: hooks }];
    const app = await createNest(platform, { controllers: [route], providers });
    installNest(app);
    const logger = recordingLogger();
    const shutdown = new GracefulShutdown({ signals: [], logger }).add('app', app, hookOptions);
    onTestFinished(() => shutdown.uninstall());
    const listen = async () => (await app.listen(0, '127.0.0.1')).address().port;
    return { app, shutdown, logger, listen };
  }

  test('a request in flight is answered before any provider is destroyed', async () => {
    const [arrived, proceed, order] = [gate(), gate(), []];
    const route = controller([Get()], async () => {
      arrived.open();
      await proceed.promise;
      order.push('answered');
      return new Readiness({}).check();
    });
    const { shutdown, logger, listen } = await create(route, {
      onModuleDestroy: () => order.push('destroyed'),
      onApplicationShutdown: () => order.push('shut down'),
    });
    const port = await listen();
    const silent = await openSocket(port);
    const answer = send(port, '/', { agent: new Agent({ keepAlive: true }) });
    await arrived.promise;

    const report = shutdown.run();
    await Promise.all([once(silent, 'close'), until(() => refuses(port))]);
    proceed.open();
    expect(await answer).toMatchObject({
      headers: { connection: 'close' },
      json: { ready: false },
    });
    expect((await report).ok).toBe(true);
    expect([order, logger.lines]).toEqual([['answered', 'destroyed', 'shut down'], []]);
  });

  test("an event stream does not hold up the provider's hook that ends it", async () => {
    const events = new ReplaySubject();
    events.next({ data: 'first' });
    const { shutdown, listen } = await create(
      controller([Sse()], () => events),
      { onModuleDestroy: () => events.complete() },
    );
    const socket = await openSocket(await listen());
    let text = '';
    socket.on('data', (bytes) => (text += bytes)).write('GET / HTTP/1.1\r\nHost: test\r\n\r\n');
    await until(() => text.includes('first'));
    expect((await shutdown.run()).ok).toBe(true);
    await until(() => text.endsWith('0\r\n\r\n'));
  });

  test('a request that outlasts the deadline is cut, and the app is still closed', async () => {
    const [arrived, closed] = [gate(), gate()];
    const route = controller([Get()], () => new Promise(() => arrived.open()));
    const hooks = { onApplicationShutdown: () => closed.open() };
    const { shutdown, listen } = await create(route, hooks, { timeout: 20 });
    const answer = send(await listen(), '/').catch((error) => error.code);
    await arrived.promise;
    expect((await shutdown.run()).hooks).toEqual([{ name: 'app', outcome: 'timeout' }]);
    expect(await answer).toBe('ECONNRESET');
    await closed.promise;
  });

  test('an app that never listened closes', async () => {
    const onModuleDestroy = vi.fn();
    const { app, shutdown } = await create(controller([Get()], Date), { onModuleDestroy });
    await app.init();
    expect((await shutdown.run()).hooks).toEqual([{ name: 'app', outcome: 'ok' }]);
    expect(onModuleDestroy).toHaveBeenCalledOnce();
  });

  test('enableShutdownHooks gets a warning', async () => {
    const { app, shutdown, logger, listen } = await create(controller([Get()], Date));
    app.enableShutdownHooks(['SIGUSR2']);
    await listen();
    expect(logger.lines).toMatchObject([
      { message: expect.stringContaining('enableShutdownHooks') },
    ]);
    await shutdown.run();
  });
});
