import { Global, Module, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { Database, DistributedLock, HTTPSession, RedisLRU } from 'plinthkit';
import { Readiness } from 'plinthkit/server';
import { bank, cache, db, locks, redis } from './clients';
import { createStorage } from './storage';

// Each class is its own token, so a constructor asks by type and a test can override it.
const providers = [
  { provide: RedisLRU, useValue: cache },
  { provide: DistributedLock, useValue: locks },
  { provide: HTTPSession, useValue: bank },
  { provide: Database, useValue: db },
  { provide: Readiness, useValue: new Readiness({ redis, db }) },
];

@Global()
@Module({ providers, exports: providers })
export class ClientsModule implements OnModuleInit, OnApplicationShutdown {
  async onModuleInit() {
    await createStorage(db);
  }

  async onApplicationShutdown() {
    // Redis waits for the held locks, and the work under them still needs the other two.
    await redis.close();
    await Promise.all([db.close(), bank.close()]);
  }
}
