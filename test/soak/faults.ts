import type { Fault } from './schedule.js';
import type { Servers } from './servers.js';
import { LEASE, type Shop } from './shop.js';

const DOWNTIME = 500;

interface Scene {
  servers: Servers;
  shops: Shop[];
  /** Rejects when the run is interrupted. */
  pause(duration: number): Promise<void>;
}

/** Strikes a shop whose checkout has been caught, and resolves once the fault is over. */
export async function inject({ kind }: Fault, victim: Shop, { servers, shops, pause }: Scene) {
  switch (kind) {
    case 'kill':
      await victim.kill();
      victim.letGo();
      return victim.start();

    case 'freeze':
      victim.freeze();
      try {
        // What it had sent arrives when the lock has gone to someone else.
        await pause(LEASE + 500);
        victim.letGo();
        await pause(LEASE);
      } finally {
        victim.thaw();
      }
      return;

    case 'cut': {
      const proxies = shops.flatMap((shop) => shop.proxies);
      for (const proxy of proxies) proxy.refuse();
      for (const proxy of proxies) proxy.cut();
      await pause(DOWNTIME);
      for (const proxy of proxies) proxy.accept();
      return;
    }

    case 'redis restart':
      // It comes back empty, and grants the lock that the victim still believes it holds.
      await servers.redis.restart();
      await pause(DOWNTIME);
      return victim.letGo();

    case 'postgres restart':
      await servers.postgres.stop();
      victim.letGo();
      await pause(DOWNTIME);
      return servers.postgres.start();
  }
}
