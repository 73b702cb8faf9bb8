import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { HTTPNetworkError, HTTPResponseError } from 'plinthkit/http';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { until } from '../support/index.js';
import { failure, reply, serve, serveRaw } from './helpers.js';

test('a response can be read many times', async () => {
  const { api, url } = await serve(reply(201, { 'Set-Cookie': ['a=1', 'b=2'] }, '{"n":"1"}'));
  const response = await api.get('/a');
  expect([response.status, response.ok, response.url]).toEqual([201, true, `${url}/a`]);
  expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2']);
  (await response.bytes()).fill(0);
  expect(await response.text()).toBe('{"n":"1"}');
  expect(await response.json(z.object({ n: z.coerce.number() }))).toEqual({ n: 1 });
  const error = await failure(response.json(z.object({ n: z.number() })));
  expect(error.code).toBe('HTTP_SCHEMA_MISMATCH');
  expect(error.cause).toBeInstanceOf(z.ZodError);
});

test('a parse error names the status and content type', async () => {
  const { api } = await serve(reply(200, { 'content-type': 'text/html' }, '<html>'));
  const error = await failure((await api.get('/')).json());
  expect(error.code).toBe('HTTP_BAD_JSON');
  expect(error.message).toContain('status 200, content type text/html');
});

test.each([
  ['text/plain; charset=ISO-8859-1', [0xe9], 'é'],
  ['text/plain;charset="windows-1252"', [0x80], '€'],
  ['text/plain; charset=shift_jis', [0x82, 0xa0], 'あ'],
  ['text/plain; charset=nonsense', [0xc3, 0xa9], 'é'],
  ['text/plain; charset=latin1', [0xef, 0xbb, 0xbf, 0xc3, 0xa9], 'é'],
  ['text/plain', [0xff, 0xfe, 0xe9, 0], 'é'],
])('text() reads %s', async (type, bytes, text) => {
  const { api } = await serve(reply(200, { 'content-type': type }, Buffer.from(bytes)));
  expect(await (await api.get('/')).text()).toBe(text);
});

describe('decoding', () => {
  const text = 'abc'.repeat(50_000);
  const encodings = [
    ['gzip', gzipSync(text)],
    ['deflate', deflateSync(text)],
    ['deflate', deflateRawSync(text)],
    ['br', brotliCompressSync(text)],
    ['GZIP, br', brotliCompressSync(gzipSync(text))],
  ];

  test.each(encodings)('%s, on any status', async (encoding, body) => {
    const headers = { 'content-encoding': encoding };
    const { api } = await serve(
      reply(200, headers, body),
      reply(400, headers, body),
      reply(200, headers),
    );
    expect(await (await api.get('/')).text()).toBe(text);
    expect(await (await failure(api.get('/'))).response.text()).toBe(text);
    expect(await (await api.get('/')).text()).toBe('');
  });

  test.each(encodings)('truncated %s rejects', async (encoding, body) => {
    const { api } = await serve(reply(200, { 'content-encoding': encoding }, body.subarray(0, -4)));
    expect((await failure(api.get('/'))).code).toBe('HTTP_BAD_ENCODING');
  });

  test('padding is ignored, an unknown encoding is kept, a pile of them is refused', async () => {
    const { api } = await serve(
      reply(
        200,
        { 'content-encoding': 'gzip' },
        Buffer.concat([gzipSync('a'), Buffer.alloc(200_000)]),
      ),
      reply(200, { 'content-encoding': 'utf-8' }, 'b'),
      reply(200, { 'content-encoding': Array(6).fill('gzip').join() }, 'c'),
    );
    expect(await (await api.get('/')).text()).toBe('a');
    expect(await (await api.get('/')).text()).toBe('b');
    expect((await failure(api.get('/'))).code).toBe('HTTP_BAD_ENCODING');
  });
});

describe('a server that lies', () => {
  test.each([
    ['head', 200],
    ['get', 204],
    ['get', 304],
  ])('%s with status %i is empty, whatever it declares', async (method, status) => {
    const head = `HTTP/1.1 ${status} X\r\ncontent-encoding: gzip\r\ncontent-length: 999999999\r\n\r\n`;
    const { api } = await serveRaw((socket) => socket.write(head));
    expect(await (await api[method]('/')).text()).toBe('');
  });

  test.each([
    'HTTP/1.1 200 OK\r\ncontent-length: 10\r\n\r\nshort',
    'HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 10\r\n\r\nshort',
    'HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n5\r\nshort\r\n',
    'HTTP/1.1 200 OK\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n5\r\nshort\r\n',
    'not HTTP',
  ])('a broken response rejects (%#)', async (raw) => {
    const { api } = await serveRaw((socket) => socket.end(raw));
    expect(await failure(api.get('/'))).toBeInstanceOf(HTTPNetworkError);
  });

  test('an interim response is skipped', async () => {
    const { api } = await serve((response) =>
      response.writeEarlyHints({ link: '</a>; rel=preload' }, () => response.end('a')),
    );
    expect(await (await api.get('/')).text()).toBe('a');
  });
});

describe('maxResponseSize', () => {
  test.each([
    ['declared', { 'content-length': 1001 }, 'a'],
    ['chunked', {}, Buffer.alloc(1001)],
    ['decoded', { 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(500_000))],
    [
      'padding',
      { 'content-encoding': 'gzip' },
      Buffer.concat([gzipSync(''), Buffer.alloc(100_000)]),
    ],
  ])('refuses %s bytes before the body ends', async (_name, headers, start) => {
    const { api, seen, sockets } = await serve((response) =>
      response.writeHead(200, headers).write(start),
    );
    const error = await failure(api.maxResponseSize(1000).get('/'));
    expect(error).toBeInstanceOf(HTTPResponseError);
    expect([error.code, seen.length]).toEqual(['HTTP_RESPONSE_TOO_LARGE', 1]);
    await until(() => sockets.size === 0);
  });

  test('allows exactly the limit, even if it grew when encoded', async () => {
    const { api } = await serve(
      reply(200, {}, 'abc'),
      reply(200, { 'content-encoding': 'gzip' }, gzipSync('abc')),
    );
    expect(await (await api.maxResponseSize(3).get('/')).text()).toBe('abc');
    expect(await (await api.maxResponseSize(3).get('/')).text()).toBe('abc');
  });

  test('is 64 MiB by default', async () => {
    const { api } = await serve((response) =>
      response.writeHead(200, { 'content-length': 2 ** 26 + 1 }).flushHeaders(),
    );
    await expect(api.get('/')).rejects.toThrow(`${2 ** 26} bytes`);
  });
});
