import { connect, constants } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { onTestFinished } from 'vitest';

const [DATA, HEADERS, RST_STREAM] = [0, 1, 3];
const FRAME_HEADER = 9;

/** What ends a stream on the wire. Node's client reports END_STREAM and a NO_ERROR reset alike. */
function endingsOf(bytes, id) {
  const endings = [];
  for (
    let at = 0;
    at + FRAME_HEADER <= bytes.length;
    at += FRAME_HEADER + bytes.readUIntBE(at, 3)
  ) {
    if (bytes.readUInt32BE(at + 5) !== id) continue;
    const [type, flags] = [bytes[at + 3], bytes[at + 4]];
    if (type === RST_STREAM) endings.push(bytes.readUInt32BE(at + FRAME_HEADER));
    if ([DATA, HEADERS].includes(type) && flags & constants.NGHTTP2_FLAG_END_STREAM) {
      endings.push('END_STREAM');
    }
  }
  return endings;
}

/** One connection, over TLS if `ca` is given. Gives the function that starts a request on it. */
export function connectHttp2(port, ca?) {
  const address = { port, host: '127.0.0.1' };
  const socket = ca ? connectTls({ ...address, ca, ALPNProtocols: ['h2'] }) : connectTcp(address);
  const received = [];
  const tap = new Duplex({
    read() {},
    write: (bytes, _, done) => void socket.write(bytes, () => done()),
  });
  socket.on('error', () => {}).on('close', () => tap.destroy());
  socket.on('data', (bytes) => {
    received.push(Buffer.from(bytes));
    tap.push(bytes);
  });
  const session = connect(`http://127.0.0.1:${port}`, { createConnection: () => tap });
  session.on('error', () => {});
  onTestFinished(() => void socket.destroy());

  return (path, headers = {}) => {
    const controller = new AbortController();
    const stream = session.request({ ':path': path, ...headers }, { signal: controller.signal });
    const call = {
      stream,
      text: '',
      /** Unlike `stream.close()`, it sends no END_STREAM first. */
      cancel: () => controller.abort(),
      /** `'END_STREAM'` and the codes of resets, in the order in which they came. */
      endings: () => endingsOf(Buffer.concat(received), stream.id),
      closed: new Promise((resolve) => stream.on('close', resolve)).then(() => call.endings()),
    };
    stream.on('error', () => {}).on('data', (bytes) => (call.text += bytes));
    return call;
  };
}
