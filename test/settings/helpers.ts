import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AppSettings, SettingsError } from 'plinthkit/settings';
import { expect, onTestFinished } from 'vitest';

/** Settings that see only `source`. */
export const declare = (fields, source = {}) => new AppSettings(fields).source(source).envFile();

export const read = (schema, text) => declare({ VALUE: schema }, { VALUE: text }).load().VALUE;

export function failure(load): SettingsError {
  try {
    load();
  } catch (error) {
    expect(error).toBeInstanceOf(SettingsError);
    return error;
  }
  throw new Error('The settings loaded.');
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'plinthkit-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export function envFile(content, folder = temporaryFolder()) {
  writeFileSync(join(folder, '.env'), content);
  return join(folder, '.env');
}
