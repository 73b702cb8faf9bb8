import {
  AppSettings,
  Database,
  DistributedLock,
  HTTPSession,
  RedisLRU,
  RedisPool,
} from 'plinthkit';
import * as z from 'zod';
import type { Tables } from './storage';

// Constants, because a decorator runs before Nest can inject anything. Nothing connects until used.

export const settings = new AppSettings({
  REDIS_URL: z.string().default('memory://'),
  DATABASE_URL: z.string().default('pglite://memory'),
  BANK_URL: z.url().default('http://127.0.0.1:4000'),
  PORT: z.number().int().min(0).max(65_535).default(3000),
}).load();

export const redis = new RedisPool({ url: settings.REDIS_URL });
export const cache = new RedisLRU(redis, { ttl: '1m' });
export const locks = new DistributedLock(redis).wait({ timeout: '10s' });
export const bank = new HTTPSession({ baseUrl: settings.BANK_URL, timeout: '5s' });
export const db = new Database<Tables>({ url: settings.DATABASE_URL });
