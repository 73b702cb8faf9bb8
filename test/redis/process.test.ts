import { test } from 'vitest';
import { redisUrl } from '../support/index.js';
import { expectExitWhenIdle } from './helpers.js';

test('the process stays for work in flight, and ends when idle', async () => {
  await expectExitWhenIdle({ url: redisUrl });
});
