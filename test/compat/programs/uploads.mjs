// What an upload leaves behind. It needs --expose-gc.
import { fstatSync, openAsBlob, readdirSync, statSync } from 'node:fs';
import { rm, truncate, writeFile } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { HTTPSession } from 'plinthkit/http';
import { codeOf, print, quiet, readGiven, runChecks, uniqueId } from './checks.mjs';
import { witness } from './http-checks.mjs';

const MEBIBYTE = 1 << 20;
const SIZE = 8 * MEBIBYTE;
const PATIENCE = 15_000;

const { url, part, through } = readGiven();
const { fact, hits } = witness(url);
const api = new HTTPSession({ baseUrl: url, logger: quiet });
const send = {
  post: (path, options) => api.post(path, options),
  request: (path, options) =>
    api.asFetch()(new Request(url + path, { method: 'POST', ...options })),
  asFetch: (path, options) => api.asFetch()(path, { method: 'POST', ...options }),
}[through];

const file = `${uniqueId()}.bin`;

async function sparseFile(size) {
  await writeFile(file, '');
  await truncate(file, size);
  return openAsBlob(file);
}

function formWith(value) {
  const form = new FormData();
  form.set('field', value);
  return form;
}

/** No event tells that memory or a descriptor was freed, so it measures until nothing is left. */
async function remaining(measure) {
  const end = performance.now() + PATIENCE;
  while (measure() > 0 && performance.now() < end) await nextTurn();
  return Math.max(0, measure());
}

function bytesInBuffers() {
  globalThis.gc();
  return process.memoryUsage().arrayBuffers;
}

function descriptorsOfFile() {
  const { dev, ino } = statSync(file);
  return readdirSync('/dev/fd').filter((descriptor) => {
    try {
      const open = fstatSync(Number(descriptor));
      return open.dev === dev && open.ino === ino;
    } catch {
      // The listing's own descriptor is closed by now.
      return false;
    }
  }).length;
}

async function memoryAfter(makeBody) {
  const upload = async () => (await send('/size', { body: await makeBody() })).json();
  const before = bytesInBuffers();
  const sizes = [await upload(), await upload(), await upload()];
  const keptMebibytes = await remaining(() => Math.floor((bytesInBuffers() - before) / MEBIBYTE));
  return { sent: sizes.every((size) => size >= SIZE), keptMebibytes };
}

async function abortMidway(wrap) {
  const id = uniqueId();
  const controller = new AbortController();
  // Far more than the sockets can buffer.
  const body = wrap(await sparseFile(256 * MEBIBYTE));
  const call = send(`/read-some?id=${id}`, { body, signal: controller.signal });
  const failure = call.catch((error) => error.name);
  await fact(`arrived ${id}`);
  controller.abort();
  return { failure: await failure, descriptors: await remaining(descriptorsOfFile) };
}

async function sendHuge(wrap) {
  const id = uniqueId();
  const body = wrap(await sparseFile(4097 * MEBIBYTE));
  const failure = await codeOf(send(`/size?id=${id}`, { body }));
  return { failure, hits: (await hits(id)).length };
}

const aloneAndInForm = (check) => ({
  alone: () => check((blob) => blob),
  inForm: () => check(formWith),
});
const blob = () => new Blob([Buffer.alloc(SIZE)]);
const parts = {
  memory: {
    blob: () => memoryAfter(blob),
    formWithBlob: () => memoryAfter(() => formWith(blob())),
    formWithFile: () => memoryAfter(async () => formWith(await sparseFile(SIZE))),
    formWithText: () => memoryAfter(() => formWith('a'.repeat(SIZE))),
  },
  aborted: aloneAndInForm(abortMidway),
  huge: aloneAndInForm(sendHuge),
};
print(await runChecks(parts[part]));
await rm(file, { force: true });
