import { channel } from 'node:diagnostics_channel';
import http2, { constants } from 'node:http2';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { H2CClient } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { gate, recordingLogger } from '../support/index.js';
import { failure, listen } from './helpers.js';

async function serveHttp2(onStream) {
  const server = http2
    .createServer()
    .on('stream', (stream) => onStream(stream.on('error', () => {})));
  const { api, url } = await listen(server);
  const dispatcher = new H2CClient(url);
  onTestFinished(() => dispatcher.destroy());
  return api.with({ dispatcher, retry: { retries: 0 } });
}

/** Without an error, Node resets the stream with NO_ERROR. */
const cutAfterHalf = (status) => (stream) => {
  stream.respond({ ':status': status, 'content-length': 8 });
  stream.write('half', () => stream.destroy());
};

test('a response that is shorter than its length fails, buffered or streamed', async () => {
  const api = await serveHttp2(cutAfterHalf(200));
  expect(await failure(api.get('/'))).toMatchObject({ code: 'HTTP_NETWORK', status: 200 });
  expect((await failure(buffer(await api.stream('/')))).code).toBe('HTTP_NETWORK');
  expect((await failure((await api.asFetch()('/')).text())).code).toBe('HTTP_NETWORK');
});

test('an error status that is cut is still routed', async () => {
  const api = await serveHttp2(cutAfterHalf(404));
  expect(await api.notFoundAsNull().get('/')).toBeNull();
});

test('a response without a length warns once, if this Node would hide a cut', async () => {
  let isVisible = false;
  const notice = () => {
    isVisible = true;
  };
  const created = channel('http2.client.stream.created');
  created.subscribe(notice);
  onTestFinished(() => void created.unsubscribe(notice));
  const logger = recordingLogger();
  const api = (await serveHttp2((stream) => stream.end('whole'))).logger(logger);
  expect([await (await api.get('/')).text(), (await api.get('/')).status]).toEqual(['whole', 200]);
  expect(logger.lines).toMatchObject(
    isVisible ? [] : [{ message: expect.stringMatching(/HTTP\/2.*undici 8/) }],
  );
});

test.each([
  ['fails', (body) => body.destroy(new Error('disk'))],
  ['is aborted', (_body, controller) => controller.abort()],
])('an upload that %s is reset, and not ended', async (_name, stop) => {
  const [body, controller, closed] = [new PassThrough(), new AbortController(), gate()];
  const api = await serveHttp2((stream) => {
    let ended = false;
    stream
      .once('data', () => stop(body, controller))
      .on('end', () => {
        ended = !stream.aborted;
      });
    stream.on('close', () => closed.open({ ended, code: stream.rstCode }));
  });
  body.write('half');
  await failure(api.put('/', { body, signal: controller.signal }));
  expect(await closed.promise).toEqual({ ended: false, code: constants.NGHTTP2_INTERNAL_ERROR });
});
