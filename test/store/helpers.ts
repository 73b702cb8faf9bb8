import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';

export const wrap = (data) => `{"format":"plinthkit-store","version":1,"data":${data}}`;

export const withCode = (code, text = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

/** A folder for one test, with `store.json` in it if `contents` are given. */
export function scratch(contents) {
  const folder = mkdtempSync(join(tmpdir(), 'plinthkit-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'store.json');
  if (contents !== undefined) writeFileSync(file, contents);
  return {
    folder,
    file,
    names: () => readdirSync(folder).sort(),
    saved: () => JSON.parse(readFileSync(file, 'utf8')).data,
  };
}
