import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AppSettings, SettingsError } from 'plinthkit/settings';
import { expect, onTestFinished } from 'vitest';
import { recordingLogger } from '../support/index.js';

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

/** Declares `fields` over the text of an env file and a source, and records the warnings. */
export function setUp(fields, { file = undefined, source = {}, ...options } = {}) {
  const logger = recordingLogger();
  const envFiles = file === undefined ? [] : [file].flat().map((text) => envFile(text));
  const settings = declare(fields, source).with({ ...options, envFiles, logger });
  return { settings, logger, warnings: () => logger.lines.map(({ message }) => message) };
}

export function secretFile(content) {
  const path = join(temporaryFolder(), 'secret');
  writeFileSync(path, content);
  return path;
}
