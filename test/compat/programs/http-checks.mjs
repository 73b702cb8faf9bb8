import { Readable } from 'node:stream';
import { HTTPSession, plainDelay } from 'plinthkit/http';
import { codeOf, quiet, runChecks, uniqueId } from './checks.mjs';

const MEBIBYTE = Buffer.alloc(1 << 20);
const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

/** Asks the origin what it has seen. */
export function witness(url) {
  const api = new HTTPSession({ baseUrl: url });
  const ask = async (path, query) => (await api.get(path, { query })).json();
  return {
    fact: (id) => ask('/fact', { id }),
    hits: (of) => ask('/hits', { of }),
    release: (of) => api.get('/release', { query: { of } }),
  };
}

/** Takes a session with `options` through all that a transport must do. */
export function checkHttp(url, options) {
  const { fact, hits, release } = witness(url);
  const retry = { backoff: plainDelay(0) };
  const api = new HTTPSession({ baseUrl: url, logger: quiet, retry, ...options });
  const text = async (call) => (await call).text();
  const counted = async (path) => {
    const id = uniqueId();
    const answer = await text(api.put(path, { query: { id }, json: [1] }));
    return { text: answer, hits: (await hits(id)).length };
  };

  return runChecks({
    put: () => counted('/'),
    retryAndRedirect: () => counted('/flaky'),
    head: async () => (await api.head('/')).status,
    cookies: async () => (await api.get('/cookies')).headers.getSetCookie(),
    decoded: async () => [await text(api.get('/gzip')), await text(api.get('/br'))],
    async uploads() {
      const blob = new Blob([MEBIBYTE]);
      const sizes = [];
      for (const body of ['abc', blob, blob.stream(), Readable.from([MEBIBYTE, MEBIBYTE])]) {
        sizes.push(Number(await text(api.post('/size', { body }))));
      }
      return sizes;
    },
    params: () => text(api.get('/paths/{id}/{name}', { params: { id: 7, name: 'a/b ü?.txt' } })),
    async multipart() {
      const form = new FormData();
      form.set('title', 'Größe');
      form.set('file', new Blob([EVERY_BYTE], { type: 'image/png' }), 'a.png');
      const echo = await api.post('/echo', { form });
      const parsed = await new Response(await echo.bytes(), { headers: echo.headers }).formData();
      const file = parsed.get('file');
      const intact = EVERY_BYTE.equals(Buffer.from(await file.arrayBuffer()));
      return { title: parsed.get('title'), name: file.name, type: file.type, intact };
    },
    async asFetch() {
      const id = uniqueId();
      const target = `${options?.baseUrl ?? url}/flaky-echo?id=${id}`;
      const headers = { 'idempotency-key': id };
      const request = new Request(target, { method: 'POST', headers, body: 'the body' });
      const response = await api.asFetch()(request);
      let answer = '';
      for await (const chunk of response.body) {
        // The origin holds back the rest until now, so an answer that is buffered would hang.
        if (!answer) await release(id);
        answer += Buffer.from(chunk);
      }
      return { status: response.status, text: answer, hits: (await hits(id)).length };
    },
    async backPressure() {
      const id = uniqueId();
      const stream = await api.stream('/large', { query: { id } });
      const held = await fact(`held ${id}`);
      let bytes = 0;
      for await (const chunk of stream) bytes += chunk.length;
      return { held, mebibytes: bytes / MEBIBYTE.length };
    },
    timeout: () => codeOf(api.post('/stall', { timeout: 100 })),
    async abort() {
      const id = uniqueId();
      const controller = new AbortController();
      const { signal } = controller;
      const call = api.get('/stall', { query: { id }, signal }).catch((error) => error);
      await fact(`arrived ${id}`);
      controller.abort();
      return { sameReason: (await call) === signal.reason, closed: await fact(`closed ${id}`) };
    },
    async leftStream() {
      const id = uniqueId();
      for await (const _chunk of await api.stream('/drip', { query: { id } })) break;
      return { closed: await fact(`closed ${id}`) };
    },
  });
}

/** For a process that does not trust the origin's certificate by itself. */
export function checkTls({ secureUrl, ca }) {
  const options = { baseUrl: secureUrl, logger: quiet };
  const text = (api) =>
    api.get('/').then(
      (response) => response.text(),
      (error) => `${error.code} ${error.cause?.code}`,
    );
  return runChecks({
    withCa: () => text(new HTTPSession({ ...options, tls: { ca } })),
    withoutCa: () => text(new HTTPSession(options)),
    otherName: () => text(new HTTPSession({ ...options, tls: { ca, servername: 'other.test' } })),
  });
}
