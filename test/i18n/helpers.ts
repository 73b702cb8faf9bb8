import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Translator } from 'plinthkit/i18n';
import { onTestFinished } from 'vitest';
import { recordingLogger } from '../support/index.js';

export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'plinthkit-i18n-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const loaded = (files, options = {}) =>
  new Translator({ folder: folderWith(files), ...options }).load();

/** A loaded translator, and the warnings that it logs. */
export function watched(files, options = {}) {
  const logger = recordingLogger();
  return { translator: loaded(files, { logger, ...options }), lines: logger.lines };
}

export function thrown(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}
