import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { clients } from '../core/contract/clients.js';
import { passwordOf, proxyFor, servers, useServers } from '../core/contract/rules.js';
import { runScript, uniqueName } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';

useServers({ withRedis: true });

describe('in a process of its own', () => {
  const fixture = (name) => new URL(`../core/contract/${name}.ts`, import.meta.url);

  test('importing and constructing do no I/O', async () => {
    // On Node 24, tsx tends its cache on the script's own thread.
    const options = { args: [JSON.stringify(servers.urls)], env: { TSX_DISABLE_CACHE: '1' } };
    const outcome = await runScript(fixture('construct'), options);
    expect(outcome).toMatchObject({ code: 0, stdout: '[]\n', stderr: '' });
  });

  async function runUnclosed(patience, labels, fault) {
    await using directory = temporaryDirectory('contract');
    const report = join(directory.path, 'report.json');
    const urls = {};
    for (const row of clients) {
      const proxy = await proxyFor(row);
      fault?.(proxy);
      urls[row.name] = proxy.url;
    }
    const args = [JSON.stringify({ urls, patience, labels, report })];
    const { code, stdout, stderr } = await runScript(fixture('work'), { args });
    expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: '' });
    for (const url of Object.values(urls)) expect(stderr).not.toContain(passwordOf(url));
    return { stderr, outcomes: JSON.parse(readFileSync(report, 'utf8')) };
  }

  test('success prints nothing, and the process exits without close()', async () => {
    const { stderr, outcomes } = await runUnclosed('1h', [uniqueName()]);
    expect(stderr).toBe('');
    expect(Object.values(outcomes)).toEqual(clients.map(() => 'done'));
  });

  test.each([
    ['is down', (proxy) => proxy.refuse()],
    ['is silent', (proxy) => proxy.hold()],
    ['falls silent', (proxy) => [1, 2].map(() => proxy.holdWhen('requests', 'doomed'))],
  ])('it lives until the work fails and then exits, when the server %s', async (how, fault) => {
    const labels = [...(how === 'falls silent' ? [uniqueName()] : []), uniqueName('doomed')];
    const { outcomes } = await runUnclosed('200ms', labels, fault);
    expect(outcomes).toEqual({
      AppSettings: 'done',
      RedisPool: expect.stringMatching(/^REDIS_(UNAVAILABLE|TIMEOUT)$/),
      RedisLRU: 'done',
      DistributedLock: 'LOCK_UNAVAILABLE',
      HTTPSession: expect.stringMatching(/^HTTP_(NETWORK|TIMEOUT)$/),
      Database: expect.stringMatching(/^DATABASE_(UNAVAILABLE|TIMEOUT)$/),
    });
  });
});
