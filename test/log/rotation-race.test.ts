import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { close, openFile } from '../../src/log/file/open-file.js';
import { rotate } from '../../src/log/file/rotation.js';
import { logFolder } from './helpers.js';

vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, readdirSync: vi.fn(fs.readdirSync) };
});

// Taking the next number would leave this one to a third process, and both would then rename.
test('a number that another process gives up during the listing is not skipped', () => {
  const logs = logFolder();
  const first = 'app.log.kit1-000001-2030-01-01';
  writeFileSync(logs.path, 'line\n');
  writeFileSync(logs.at(first), '');
  const file = openFile(logs.path);
  onTestFinished(() => close(file.descriptor));
  const listing = readdirSync(logs.folder, { withFileTypes: true });
  readdirSync.mockImplementationOnce(() => {
    rmSync(logs.at(first));
    return listing;
  });

  expect(rotate(logs.path, file, '2030-01-01')).toBeUndefined();
  expect(rotate(logs.path, file, '2030-01-01')).toEqual([logs.at(first)]);
});
