/**
 * The thread that hosts PGlite, as text so that it needs no file beside a bundle.
 *
 * It answers in order. A request `{ id, bytes }` holds whole protocol messages and gets
 * `{ id, bytes }` back. One without bytes opens a connection: PGlite has a single backend, so
 * whatever the last connection left behind is undone first.
 */
export const WORKER_SOURCE = `
const { mkdirSync } = require('node:fs');
const { parentPort, workerData: { modulePath, folder } } = require('node:worker_threads');
const { PGlite } = require(modulePath);

const AUTHENTICATED_AND_READY = Uint8Array.of(82, 0, 0, 0, 8, 0, 0, 0, 0, 90, 0, 0, 0, 5, 73);

if (folder) mkdirSync(folder, { recursive: true });
const database = new PGlite(folder);

async function answer(request) {
  if (request === 'close') {
    await database.close();
    process.exit();
  }
  if (request.bytes) return database.execProtocolRaw(request.bytes);
  await database.exec('rollback');
  await database.exec('discard all');
  return AUTHENTICATED_AND_READY;
}

function crash(error) {
  setImmediate(() => {
    throw error instanceof Error ? error : new Error(error?.message ?? 'PGlite failed');
  });
  return new Promise(() => {});
}

let queue = database.waitReady.then(() => parentPort.postMessage('ready')).catch(crash);
parentPort.on('message', (request) => {
  queue = queue
    .then(async () => parentPort.postMessage({ id: request.id, bytes: await answer(request) }))
    .catch(crash);
});
`;
