import { channel } from 'node:diagnostics_channel';
import type { ClientHttp2Stream, OutgoingHttpHeaders } from 'node:http2';
import { afterStack } from '../../core/waiting.js';
import type { Call } from '../call/call.js';
import type { IncomingBody } from '../response/incoming-body.js';
import { findHeader } from '../response/raw-headers.js';

// undici reports an HTTP/2 response that was cancelled midway as complete. Node's own stream knows
// better, and is published here from Node 22.17 on.
const streamCreated = channel('http2.client.stream.created');

type Message = { stream: ClientHttp2Stream; headers: OutgoingHttpHeaders };

let starting: { path: string; onStream(stream: ClientHttp2Stream): void } | undefined;

/** Call it when undici reports the start of a request. It opens the stream in the same step. */
export function findHttp2Stream(path: string, onStream: (stream: ClientHttp2Stream) => void): void {
  if (!starting) {
    streamCreated.subscribe(onCreated);
    afterStack(stopLooking);
  }
  starting = { path, onStream };
}

function onCreated(message: unknown): void {
  const { stream, headers } = message as Message;
  if (!starting || starting.path !== headers[':path']) return;
  // undici stops listening for data when trailers come, and would drop what is still unread.
  stream.prependOnceListener('trailers', () => {
    while (stream.read() !== null);
  });
  starting.onStream(stream);
}

function stopLooking(): void {
  starting = undefined;
  streamCreated.unsubscribe(onCreated);
}

/** With the code that undici gives the same fault over HTTP/1.1. */
export function cutBodyError(): Error {
  const error = new Error('The response ended before its body was whole');
  return Object.assign(error, { code: 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH' });
}

const HIDDEN_CUT =
  'An HTTP/2 response has no content-length, and on this version of Node a cut body would pass for a whole one. Use Node 22.19 or later with undici 8, or give the dispatcher allowH2: false';

const warned = new WeakSet<object>();

/** For a response with no status text and no stream in sight. It warns once for each dispatcher. */
export function warnIfCutIsHidden(call: Call, body: IncomingBody): void {
  const { dispatcher } = call.session.settings;
  if (!dispatcher || warned.has(dispatcher)) return;
  const isHttp1 = ['connection', 'transfer-encoding'].some((name) =>
    findHeader(body.head.headers, name),
  );
  // A decoder notices a cut too.
  if (isHttp1 || body.isDecoded || !Number.isNaN(body.declaredLength)) return;
  warned.add(dispatcher);
  call.warn(HIDDEN_CUT);
}
