import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { capture, parseLines } from './capture.js';

/** A folder for `app.log` that is gone after the test. */
export function logFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'plinthkit-'));
  onTestFinished(() => {
    capture();
    rmSync(folder, { recursive: true, force: true });
  });
  const at = (name: string) => join(folder, name);
  const names = () => readdirSync(folder).sort();
  const read = (name = 'app.log') => parseLines(readFileSync(at(name), 'utf8'));
  const messages = (name?: string) => read(name).map(({ msg }) => msg);
  /** The lines of every file, oldest first. */
  const all = () => [...names().slice(1), 'app.log'].flatMap((name) => read(name));
  return { folder, path: at('app.log'), at, names, read, messages, all };
}
