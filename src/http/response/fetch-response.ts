import type { RequestLine } from '../errors.js';
import { type HTTPResponse, partsOf } from './response.js';
import { ResponseStream } from './stream.js';

const WITHOUT_BODY = [204, 205, 304];

type Facts = Pick<Response, 'status' | 'url' | 'redirected'>;

/** A standard `Response` that streams the body of `response`. */
export function toFetchResponse(response: HTTPResponse, request: RequestLine): Response {
  const { status, headers } = response;
  const stream = new ResponseStream(response, {});
  const hasBody = request.method !== 'HEAD' && !WITHOUT_BODY.includes(status);
  if (!hasBody) void stream.close();
  const statusText = partsOf(response).statusText ?? '';
  const init = {
    // The constructor takes less than servers send.
    status: Math.min(status, 599),
    statusText: statusText.replace(/[^\t\x20-\x7e\x80-\xff]/g, '?'),
    headers,
  };
  const url = response.url || request.url;
  const facts = { status, url, redirected: url !== request.url };
  return withFacts(new Response(hasBody ? toByteStream(stream) : null, init), facts);
}

function withFacts(response: Response, facts: Facts): Response {
  const clone = response.clone.bind(response);
  const fields = { ...facts, clone: () => withFacts(clone(), facts) };
  for (const [name, value] of Object.entries(fields)) {
    Object.defineProperty(response, name, { value, configurable: true, writable: true });
  }
  return response;
}

function toByteStream(stream: ResponseStream): ReadableStream<Uint8Array> {
  const chunks = stream[Symbol.asyncIterator]();
  return new ReadableStream({
    type: 'bytes',
    async pull(controller) {
      const { done, value } = await chunks.next();
      // A copy, since the stream takes over the whole buffer, which other chunks share.
      if (!done) return controller.enqueue(new Uint8Array(value));
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel: () => stream.close(),
  });
}
