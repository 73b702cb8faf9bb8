// What the manual's excerpts leave to the reader: clients from earlier on the page, and their own code.
import type { Generated } from 'kysely';
import type { Database, DistributedLock, HTTPSession, Logger, RedisLRU } from 'plinthkit';
import { column, defineTable, intId, json } from 'plinthkit/repository';
import * as z from 'zod';

declare global {
  interface Schema {
    users: { id: Generated<number>; email: string };
  }
  const api: HTTPSession;
  const cache: RedisLRU;
  const db: Database<Schema>;
  const locks: DistributedLock;
  const logger: Logger;

  const ca: string;
  const requestBody: unknown;
  const rows: object[];
  const signal: AbortSignal;
  const standby1: string;
  const standby2: string;
  const url: string;
  let token: string;

  const exportReport: Work;
  const importRow: Work;
  const read: Work;
  const report: Work;
  const sendWelcome: Work;
  const ship: Work;
  const transfer: Work;
  const write: Work;
  function fetchToken(): Promise<{ expires_in: number }>;
  function loadTitle(id: number): Promise<string>;
  function loadUser(id: number): Promise<{ id: number }>;
  function refreshToken(): Promise<string>;

  const User: z.ZodObject<{ name: z.ZodString }>;
  const Profile: typeof profile;
  const users: typeof tables.users;
  const posts: typeof tables.posts;
  const comments: typeof tables.comments;

  class Point {
    x: number;
  }
  class Money {
    constructor(cents: number, currency: string);
    cents: number;
    currency: string;
  }
}

type Work = (...args: unknown[]) => Promise<void>;

const profile = z.object({ name: z.string() });
const tables = {
  users: defineTable('users', { id: intId(), email: column(z.email()), profile: json(profile) }),
  posts: defineTable('posts', { id: intId(), authorId: column(z.int()) }),
  comments: defineTable('comments', { id: intId(), postId: column(z.int()) }),
};
