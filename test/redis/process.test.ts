import { test } from 'vitest';
import { redisUrl, startRedis } from '../support/index.js';
import { expectExitDuringOutage, expectExitWhenIdle } from './exit.js';

test('the process stays for work in flight, and ends when idle', async () => {
  await expectExitWhenIdle({ url: redisUrl });
});

test.each(['stop', 'freeze'])('the process ends after a %s of its TLS server', async (fault) => {
  await using server = await startRedis({ tls: true });
  await expectExitDuringOutage({ url: server.url, tls: { ca: server.ca } }, server[fault]);
});
