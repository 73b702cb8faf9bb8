import type { ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse, Http2Stream } from 'node:http2';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ignore } from '../core/waiting.js';

/** How long a caller may stop reading a response that was ended and then destroyed. */
const STALL_TIMEOUT = 5000;
/** A reset goes out behind the write in progress, which takes a turn of its own under TLS. */
const TURNS_TO_WRITE = 2;

export function asHttp2(response: ServerResponse): Http2ServerResponse | undefined {
  const isHttp2 = 'stream' in response && 'rstCode' in Object(response.stream);
  return isHttp2 ? (response as unknown as Http2ServerResponse) : undefined;
}

/**
 * Makes a cut body look cut in both directions, as it does on HTTP/1.1. `onError` gets the error
 * that the response is destroyed with, since an HTTP/2 response has no `errored`.
 */
export function exposeCuts(response: Http2ServerResponse, onError: (error: Error) => void): void {
  const { stream, req, destroy } = response;
  const destroyStream = stream.destroy;
  // Destroying the response, its socket or its session ends up here, as does a reset by the caller.
  stream.destroy = (error) => {
    failUnreadBody(req);
    return destroyStream.call(stream, resetReason(stream, error));
  };
  // After a reset with NO_ERROR, Node ends the request before it destroys the stream.
  stream.prependOnceListener('aborted', () => failUnreadBody(req));
  response.destroy = (error) => {
    if (error && !stream.closed) onError(error);
    if (response.writableEnded && isSending(stream)) destroyWhenSent(stream);
    else destroy.call(response, error);
    return response;
  };
}

/** Resets the stream with INTERNAL_ERROR, unless its whole response has gone out. */
export function resetUnsent({ stream }: Http2ServerResponse): void {
  if (isSending(stream)) stream.destroy(resetReason(stream));
}

/** Node writes a reset on a later turn of the event loop. Closing the socket before then drops it. */
export async function resetsWritten(): Promise<void> {
  for (let turn = 0; turn < TURNS_TO_WRITE; turn++) await nextTurn();
}

/** Node asks for the trailers once it has passed on the last byte of the body. */
function isSending(stream: Http2Stream): boolean {
  if (stream.closed || stream.sentTrailers) return false;
  return !stream.writableEnded || stream.writableLength > 0;
}

/**
 * Node resets with NO_ERROR if there is no error, and with CANCEL for an `AbortError`. Its own
 * client takes either for the end of the body.
 */
function resetReason(stream: Http2Stream, error?: Error): Error | undefined {
  if (!isSending(stream) || (error && error.name !== 'AbortError')) return error;
  return new Error('The response was cut before its end', { cause: error });
}

/** @hono/node-server destroys a response just after its end, if the request's body is unread. */
function destroyWhenSent(stream: Http2Stream): void {
  const destroy = () => stream.destroy();
  // The trailers carry END_STREAM, and Node submits them in an immediate.
  stream.once('wantTrailers', () => setImmediate(destroy));
  stream.setTimeout(STALL_TIMEOUT, destroy);
}

/** When the stream is reset, Node ends the request as if its body were whole. */
function failUnreadBody(request: Http2ServerRequest): void {
  const { stream } = request;
  if (stream.endAfterHeaders || stream.readableEnded || request.destroyed) return;
  // The stream makes the request emit 'close' a second time.
  request.once('close', () => request.removeAllListeners('close'));
  // The same error as on HTTP/1.1, which the error rules know.
  request.on('error', ignore).destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
}
