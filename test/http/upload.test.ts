import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, openAsBlob, truncateSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import PackageForm from 'form-data';
import { describe, expect, test } from 'vitest';
import { gate, recordingLogger, until } from '../support/index.js';
import {
  collectGarbage,
  failure,
  listen,
  reply,
  serve,
  stoppedServer,
  tempFolder,
} from './helpers.js';

function file(content, size?) {
  const path = join(tempFolder(), 'data.bin');
  writeFileSync(path, content);
  if (size) truncateSync(path, size);
  return path;
}

function formWith(blob) {
  const form = new FormData();
  form.set('note', 'é');
  form.set('file', blob, 'data.bin');
  return form;
}

const parse = ({ body, headers }) => new Response(body, { headers }).formData();

/** `onData` runs at the first bytes of a body. `outcome` says whether the server got all of it. */
async function watchUpload(onData = (_response) => {}) {
  const outcome = gate();
  const server = createServer((request, response) => {
    request.once('data', () => onData(response)).resume();
    request.on('end', () => response.end());
    request.socket.on('close', () => outcome.open(request.complete ? 'whole' : 'cut'));
  });
  return { ...(await listen(server)), outcome: outcome.promise };
}

describe('a file', () => {
  test('of several slices arrives whole on each attempt, alone or in a form', async () => {
    const content = randomBytes(2.5 * 2 ** 20);
    const blob = await openAsBlob(file(content));
    const { api, seen } = await serve(503, 200, 503, 200);
    await api.put('/', { body: blob });
    await api.put('/', { form: formWith(blob) });
    for (const { body, headers } of seen) expect(headers['content-length']).toBe(`${body.length}`);
    expect(seen.slice(0, 2).map(({ body }) => body.equals(content))).toEqual([true, true]);
    const form = await parse(seen[3]);
    expect(content.equals(new Uint8Array(await form.get('file').arrayBuffer()))).toBe(true);
    expect(form.get('note')).toBe('é');
  });

  test.each([2 ** 32, 2 ** 32 + 2 ** 20])('of %i bytes is refused unsent', async (size) => {
    const blob = await openAsBlob(file('', size));
    const { api, sockets } = await serve(200);
    for (const options of [
      { body: blob },
      { body: new Blob(['a', blob]) },
      { form: formWith(blob) },
    ]) {
      const error = await failure(api.put('/', options));
      expect([error.code, error.option]).toEqual(['INVALID_OPTION', Object.keys(options)[0]]);
      expect(error.message).toMatch(/4 GiB.*createReadStream/);
    }
    expect(sockets.size).toBe(0);
  });

  test('that changes while it is sent is cut', async () => {
    const path = file('', 2 ** 28);
    const { api, outcome } = await watchUpload(() => truncateSync(path, 10));
    const error = await failure(api.put('/', { body: await openAsBlob(path) }));
    expect([error.name, await outcome]).toEqual(['NotReadableError', 'cut']);
  });

  test('whose stream was never read is left open, with a warning unless it is destroyed', async () => {
    const logger = recordingLogger();
    const api = (await stoppedServer()).api.logger(logger).retry({ retries: 0 });
    const [tidied, forgotten] = [createReadStream(file('a')), createReadStream(file('a'))];
    await api.put('/tidied', { body: tidied }).catch(() => tidied.destroy());
    await failure(api.put('/forgotten', { body: forgotten }));
    await until(() => logger.lines.length > 0);
    expect(logger.lines).toMatchObject([
      { url: expect.stringContaining('forgotten'), message: expect.stringContaining('still open') },
    ]);
    expect(forgotten.destroyed).toBe(false);
    forgotten.destroy();
  });
});

test("a Blob's own stream method is used", async () => {
  class Generated extends Blob {
    size = 3;
    stream = () => new Blob(['abc']).stream();
  }
  const { api, seen } = await serve(200);
  await api.put('/', { body: new Generated([]) });
  expect(`${seen[0].body}`).toBe('abc');
});

describe('a stream with a content-length', () => {
  const headers = { 'content-length': 4 };

  test.each([
    ['goes on after it', (source) => source.end('e'), /more bytes/],
    ['fails after it', (source) => source.destroy(new Error('disk')), /^disk$/],
  ])('that %s is cut', async (_name, then, message) => {
    const body = new PassThrough();
    body.write('abcd');
    const { api, outcome } = await watchUpload(() => then(body));
    expect((await failure(api.put('/', { body, headers }))).message).toMatch(message);
    expect(await outcome).toBe('cut');
  });

  test('that ends before it is cut, and is not called unsent', async () => {
    const body = new PassThrough();
    body.write('ab');
    const { api, outcome } = await watchUpload(() => body.end());
    const error = await failure(api.put('/', { body, headers }));
    expect([error.code, await outcome]).toEqual(['INVALID_OPTION', 'cut']);
    expect(error.message).toContain('fewer bytes than its content-length, 4');
  });

  test('that fits arrives whole', async () => {
    const { api, seen } = await serve(200);
    await api.put('/', { body: Readable.from(['a', '', 'é', 'b', '']), headers });
    await api.put('/', { body: Readable.from(['a']), headers: { 'content-length': 1 } });
    await api.put('/', { body: Readable.from([]), headers: { 'content-length': 0 } });
    expect(seen.map(({ body }) => `${body}`)).toEqual(['aéb', 'a', '']);
  });
});

test('a source that reuses its buffer arrives as it was yielded', async () => {
  async function* reusing() {
    const chunk = Buffer.alloc(2 ** 16);
    for (let index = 0; index < 200; index++) yield chunk.fill(index);
  }
  const { api, seen } = await serve(200);
  await api.put('/', { body: reusing() });
  expect(seen[0].body.findIndex((byte, at) => byte !== at >> 16)).toBe(-1);
});

test('a stream that ends because it was aborted is cut', async () => {
  const body = new PassThrough();
  body.write('ab');
  const { api, outcome } = await watchUpload(() => Object.assign(body, { aborted: true }).end());
  expect((await failure(api.put('/', { body }))).message).toContain('aborted');
  expect(await outcome).toBe('cut');
});

/** Each gives one chunk, stalls, and calls `onClose` when it is closed. */
const stalledSources = {
  'a Node stream'(onClose) {
    const source = new PassThrough().on('close', onClose);
    source.write('a');
    return source;
  },
  'a web stream': (cancel) => new ReadableStream({ start: (to) => to.enqueue('a'), cancel }),
  'an iterator'(onClose) {
    const steps = [{ value: 'a' }];
    const next = async () => steps.shift() ?? new Promise(() => {});
    return { [Symbol.asyncIterator]: () => ({ next, return: onClose }) };
  },
  'a form-data form'(onClose) {
    const form = new PackageForm();
    form.append(
      'first',
      this['a Node stream'](() => {}),
    );
    form.append('second', createReadStream(file('b')).on('close', onClose));
    return form;
  },
};

describe.each(Object.keys(stalledSources))('%s that was read in part is closed', (kind) => {
  test.each([
    ['an abort', (_response, controller) => controller.abort()],
    ['a reset', (response) => response.socket.resetAndDestroy()],
    ['an early answer', (response) => response.end()],
    ['an early refusal', (response) => response.writeHead(413).end()],
    ['an early redirect', (response) => response.writeHead(307, { location: '/' }).write('.')],
  ])('after %s', async (_name, end) => {
    const [closed, controller] = [gate(), new AbortController()];
    const { api, outcome } = await watchUpload((response) => end(response, controller));
    const body = stalledSources[kind](closed.open);
    await api.put('/', { body, signal: controller.signal }).catch(() => {});
    await closed.promise;
    expect(await outcome).toBe('cut');
  });
});

test('a response that is kept does not keep the body of its request', async () => {
  const { api } = await serve(200);
  const send = async (body) => [await api.put('/', { body }), new WeakRef(body)];
  const [response, body] = await send(new Blob(['a']));
  await api.get('/');
  await until(() => collectGarbage() ?? !body.deref());
  expect(response.status).toBe(200);
});

describe('a form of the form-data package', () => {
  function formOf(value) {
    const form = new PackageForm();
    form.append('note', 'é');
    form.append('file', value, 'data.bin');
    return form;
  }

  test('without streams is sent again on a retry, as form or as body', async () => {
    const { api, seen } = await serve(503, 200);
    const form = formOf(Buffer.from('abc'));
    await api.put('/', { form });
    await api.put('/', { body: form, headers: form.getHeaders() });
    expect(seen).toHaveLength(3);
    for (const request of seen) {
      const fields = await parse(request);
      expect([fields.get('note'), await fields.get('file').text()]).toEqual(['é', 'abc']);
    }
  });

  test.each([
    ['a file', () => createReadStream(file('abc')), true],
    ['a file handle', async () => (await open(file('abc'))).createReadStream(), false],
    ['another stream', () => Readable.from([Buffer.from('abc')]), false],
  ])('with %s is sent once', async (_name, make, hasLength) => {
    const { api, seen } = await serve(reply(503));
    const form = formOf(await make());
    expect((await failure(api.put('/', { form }))).status).toBe(503);
    expect((await failure(api.put('/', { form }))).message).toContain('already been read');
    expect(seen).toHaveLength(1);
    expect(await (await parse(seen[0])).get('file').text()).toBe('abc');
    expect('content-length' in seen[0].headers).toBe(hasLength);
  });

  test('with a stream that is used up or destroyed fails at once', async () => {
    const { api, seen } = await serve(200);
    const used = Readable.from(['a']);
    await once(used.resume(), 'end');
    expect((await failure(api.put('/', { form: formOf(used) }))).option).toBe('form');
    const form = formOf(new PassThrough().destroy());
    expect((await failure(api.put('/', { form }))).code).toBe('ERR_STREAM_PREMATURE_CLOSE');
    expect(seen).toEqual([]);
  });

  test('with a missing file fails with that error', async () => {
    const { api, seen } = await serve(200);
    const missing = createReadStream(join(tempFolder(), 'missing'));
    const form = formOf(missing);
    await once(missing, 'error');
    expect((await failure(api.put('/', { form }))).code).toBe('ENOENT');
    expect(seen).toEqual([]);
  });
});
