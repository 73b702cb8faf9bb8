import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { configureLogging } from 'plinthkit/log';
import { onTestFinished } from 'vitest';

/** Sends `getLogger`'s output to memory, from a known configuration. */
export function capture(options = {}) {
  const written: string[] = [];
  const destination = { write: (line: string) => written.push(line) };
  configureLogging({ destination, file: false, sampling: false });
  configureLogging({ level: 'info', format: 'auto', redact: [], ...options });
  return { text: () => written.join(''), lines: () => written.map((line) => JSON.parse(line)) };
}

export function parseLines(output: string) {
  return output
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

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
