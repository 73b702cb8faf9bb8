import { expect, test } from 'vitest';
import { runWithRenamed } from '../support/changed-driver.js';
import { databaseUrl } from '../support/index.js';

const script = new URL('./fixtures/report-driver-use.ts', import.meta.url);
const usual = {
  sums: [2, 11, 3, 12],
  streamed: [1, 2, 3],
  prepared: true,
  failed: '22012',
  slow: 'DATABASE_TIMEOUT',
  keptConnection: true,
};

test.each([
  ['handleCommandComplete', 'statements are not prepared', { prepared: false }],
  ['handlePortalSuspended', 'a streamed write is read whole', { prepared: false }],
  ['prepareValue', 'statements are not prepared', { prepared: false }],
  ['_accumulateRows', 'the server describes the columns each time', {}],
  ['parseRow', 'the server describes the columns each time', {}],
  ['this.secretKey', 'a slow statement loses its connection', { keptConnection: false }],
  ['unref', 'close() still lets the process end', {}],
  ['this.readyForQuery', 'nothing changes', {}],
])('if pg renames %s, %s', async (name, _effect, changed) => {
  expect(await runWithRenamed(script, 'pg', name, [databaseUrl])).toEqual({ ...usual, ...changed });
});
