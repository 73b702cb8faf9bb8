import { Server } from 'node:net';
import type { ServedApp } from './app.js';

interface NestApp {
  getHttpServer(): Server;
  getHttpAdapter(): { getInstance(): object };
  close(): unknown;
  /** Private to Nest 11 and to Nest 12. `enableShutdownHooks()` fills them. */
  readonly activeShutdownSignals?: readonly string[];
  readonly shutdownCleanupRefs?: ReadonlyMap<string, unknown>;
}

export function isNestApp(target: object): target is NestApp {
  const { getHttpAdapter, getHttpServer } = target as Partial<NestApp>;
  return typeof getHttpAdapter === 'function' && getHttpServer?.call(target) instanceof Server;
}

export function servedNest(app: NestApp, warn: (message: string) => void): ServedApp {
  const server = app.getHttpServer();
  const checkSignals = () => {
    if (!app.activeShutdownSignals?.length && !app.shutdownCleanupRefs?.size) return;
    warn(
      'Remove app.enableShutdownHooks(): it closes providers under running requests and ends the ' +
        "process early. GracefulShutdown runs Nest's shutdown hooks itself",
    );
  };
  if (server.listening) checkSignals();
  else server.once('listening', checkSignals);
  return {
    server,
    instance: app.getHttpAdapter().getInstance(),
    // Nest runs onModuleDestroy first and stops its server afterwards.
    close: (answered) => answered.then(() => app.close()),
  };
}
