import { once } from 'node:events';
import { createServer } from 'node:http';
import { startProxy, startRedis } from '../../test/support/index.js';

/** Lends `work` a scope: whatever it starts there ends with it, the newest first. */
export async function inScope(work) {
  const endings = [];
  const defer = (ending) => void endings.unshift(ending);
  const keep = (resource) => {
    defer(resource.dispose);
    return resource;
  };
  const scope = {
    defer,
    keep,
    /** An empty Redis, which the check may stop or clear. */
    redis: async () => keep(await startRedis()),
    proxy: async (url) => keep(await startProxy(url)),
    /** Gives the origin of an HTTP server. */
    async http(handler) {
      const server = createServer(handler).listen(0, '127.0.0.1');
      await once(server, 'listening');
      defer(() => server.close().closeAllConnections());
      return `http://127.0.0.1:${server.address().port}`;
    },
  };
  try {
    return await work(scope);
  } finally {
    for (const ending of endings) await ending();
  }
}
