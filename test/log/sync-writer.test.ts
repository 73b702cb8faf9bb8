import { execFileSync } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SyncWriter } from '../../src/log/sync-writer.js';
import { parseLines } from './helpers.js';

test('a reader that has stopped is given up on, and told how many lines it missed', () => {
  const folder = mkdtempSync(join(tmpdir(), 'plinthkit-'));
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  const pipe = openSync(join(folder, 'pipe'), constants.O_RDWR | constants.O_NONBLOCK);
  onTestFinished(() => {
    closeSync(pipe);
    rmSync(folder, { recursive: true });
  });
  const buffer = Buffer.alloc(4_000_000);
  const drain = () => parseLines(buffer.toString('utf8', 0, readSync(pipe, buffer)));

  const writer = new SyncWriter(pipe, 20);
  for (let index = 0; index < 10_000; index++) writer.write(`"${'x'.repeat(253)}"\n`);
  const received = drain().length;
  writer.write('"again"\n');
  expect(drain()).toMatchObject([{ level: 40, dropped: 10_000 - received }, 'again']);
});
