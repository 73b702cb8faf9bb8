// An HTTP/2 server that reads and writes bare frames. Node's own hides how a stream was ended.
import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:tls';

const [DATA, HEADERS, RST_STREAM, SETTINGS, PING] = [0, 1, 3, 4, 6];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];
const CANCEL = 8;
const PREFACE = 24;
const FRAME_HEADER = 9;
/** In HPACK's static table. */
const STATUS_200 = 0x88;

/** A header in HPACK, with no table and no Huffman code. Both parts must be under 127 bytes. */
const literal = ([name, value]) =>
  Buffer.from([0, name.length, ...Buffer.from(name), value.length, ...Buffer.from(value)]);
const headerBlock = (fields) => Buffer.concat(Object.entries(fields).map(literal));

function onFrames(socket, listener) {
  let bytes = Buffer.alloc(0);
  let at = PREFACE;
  socket.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    while (at + FRAME_HEADER <= bytes.length) {
      const end = at + FRAME_HEADER + bytes.readUIntBE(at, 3);
      if (end > bytes.length) return;
      listener({ type: bytes[at + 3], flags: bytes[at + 4], id: bytes.readUInt32BE(at + 5) });
      at = end;
    }
  });
}

function serve(socket, onStream) {
  const events = new EventEmitter();
  const received = new Map();

  function send(type, flags, id, payload = Buffer.alloc(0)) {
    const header = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
    header.writeUIntBE(payload.length, 0, 3);
    header.writeUInt32BE(id, 5);
    socket.write(Buffer.concat([header, payload]));
  }

  const streamOf = (id) => ({
    respond: (fields = {}) =>
      send(HEADERS, END_HEADERS, id, Buffer.from([STATUS_200, ...headerBlock(fields)])),
    write: (data) => send(DATA, 0, id, Buffer.from(data)),
    end: (data = '') => send(DATA, END_STREAM, id, Buffer.from(data)),
    trailers: (fields) => send(HEADERS, END_HEADERS | END_STREAM, id, headerBlock(fields)),
    cancel: () => send(RST_STREAM, 0, id, Buffer.of(0, 0, 0, CANCEL)),
    /** Resolves when the client has received all that was sent. */
    async delivered() {
      send(PING, 0, 0, Buffer.alloc(8));
      await once(events, 'pong');
    },
    /** Once one of `names` has come, gives what the client has sent on the stream, in order. */
    async until(...names) {
      const seen = received.get(id);
      while (!names.some((name) => seen.has(name))) await once(events, 'frame');
      return [...seen];
    },
  });

  send(SETTINGS, 0, 0);
  onFrames(socket, ({ type, flags, id }) => {
    if (type === SETTINGS && !(flags & ACK)) send(SETTINGS, ACK, 0);
    if (type === PING && flags & ACK) events.emit('pong');
    if (![DATA, HEADERS, RST_STREAM].includes(type)) return;
    if (!received.has(id)) {
      received.set(id, new Set());
      onStream(streamOf(id));
    }
    const seen = received.get(id);
    if (type === DATA) seen.add('DATA');
    if (type === RST_STREAM) seen.add('RST_STREAM');
    else if (flags & END_STREAM) seen.add('END_STREAM');
    events.emit('frame');
  });
}

export async function startPeer({ key, cert }) {
  const server = createServer({ key, cert, ALPNProtocols: ['h2'], noDelay: true }, (socket) => {
    socket.on('error', () => {}).unref();
    serve(socket, (stream) => server.emit('stream', stream));
  });
  const streams = on(server, 'stream');
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return {
    url: `https://127.0.0.1:${server.address().port}`,
    nextStream: async () => (await streams.next()).value[0],
  };
}
