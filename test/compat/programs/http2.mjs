// HTTP/2 streams that end badly, through an Agent of the undici in `given.undici`.
import { buffer } from 'node:stream/consumers';
import { HTTPSession } from 'plinthkit/http';
import { codeOf, print, readGiven, runChecks } from './checks.mjs';
import { startPeer } from './http2-peer.mjs';

const { ca, key, part, headers, undici } = readGiven();
const { Agent } = await import(undici);

/** Gives the check a server and an Agent of its own, since a session warns once for each Agent. */
const withPeer = (check) => async () => {
  const { url, nextStream } = await startPeer({ key, cert: ca });
  const dispatcher = new Agent({ allowH2: true, connect: { ca } });
  const warnings = [];
  const logger = { warn: (...args) => warnings.push(args) };
  const api = new HTTPSession({ baseUrl: url, dispatcher, logger, retry: { retries: 0 } });
  try {
    return await check({ api, nextStream, warnings });
  } finally {
    await dispatcher.destroy();
  }
};

const readers = {
  buffered: async (api) => (await api.get('/')).text(),
  streamed: async (api) => `${await buffer(await api.stream('/'))}`,
};

/** Sends the start of a response, and calls `finish` when the client has it. */
async function readUntil(finish, read, { api, nextStream }, fields) {
  const outcome = codeOf(read(api));
  const stream = await nextStream();
  stream.respond(fields);
  stream.write('first');
  await stream.delivered();
  finish(stream);
  return outcome;
}

const cancelled = (fields) => () => {
  const check = (read) =>
    withPeer((peer) => readUntil((stream) => stream.cancel(), read, peer, fields));
  return runChecks({ buffered: check(readers.buffered), streamed: check(readers.streamed) });
};

const whole = (read) =>
  withPeer(async (peer) => ({
    text: await readUntil((stream) => stream.end(', last'), read, peer),
    warnings: peer.warnings,
  }));

/** `interrupt` is called when the server has the first bytes. */
const upload = (interrupt, options) =>
  withPeer(async ({ api, nextStream }) => {
    // With an open connection, the timeout cannot come before the first bytes are sent.
    const opening = api.head('/');
    const first = await nextStream();
    first.respond();
    first.end();
    await opening;

    const rest = Promise.withResolvers();
    const controller = new AbortController();
    async function* source() {
      yield 'first';
      await rest.promise;
    }
    const { signal } = controller;
    const failure = codeOf(api.post('/', { body: source(), headers, signal, ...options }));
    const stream = await nextStream();
    await stream.until('DATA');
    interrupt({ rest, controller });
    return { failure: await failure, frames: await stream.until('RST_STREAM', 'END_STREAM') };
  });

const PIECE = Buffer.alloc(16_384);
/** More than the session buffers for a reader, and less than undici's window of 256 KiB. */
const PIECES = 15;

const trailers = (fields) =>
  withPeer(async ({ api, nextStream }) => {
    const opening = api.stream('/');
    const stream = await nextStream();
    stream.respond(fields);
    const download = await opening;
    for (let sent = 0; sent < PIECES; sent++) stream.write(PIECE);
    stream.trailers({ 'x-status': 'done' });
    // The slowest reader starts only when all has arrived.
    await stream.delivered();
    const judge = ({ length }) => (length === PIECES * PIECE.length ? 'whole' : `${length} bytes`);
    return codeOf(buffer(download).then(judge));
  });

const parts = {
  cancelled: { withLength: cancelled({ 'content-length': '100' }), withoutLength: cancelled({}) },
  whole: { buffered: whole(readers.buffered), streamed: whole(readers.streamed) },
  upload: {
    throws: upload(({ rest }) => rest.reject(new Error('The source broke'))),
    aborted: upload(({ controller }) => controller.abort(new Error('The caller left'))),
    timedOut: upload(() => {}, { timeout: 250 }),
  },
  trailers: {
    withLength: trailers({ 'content-length': `${PIECES * PIECE.length}` }),
    withoutLength: trailers({}),
  },
};
print(await runChecks(parts[part]));
