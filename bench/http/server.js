// Answers every request with the same 1 KB of JSON. It parses nothing, so that it is never what
// limits a client.
import { createServer } from 'node:net';
import { record } from '../harness/record.js';

const body = JSON.stringify(record(1));
const head = `HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
const response = Buffer.from(`${head}\r\nConnection: keep-alive\r\n\r\n${body}`);

const server = createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    if (chunk.includes('\r\n\r\n')) socket.write(response);
  });
});
server.listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}`));
process.on('disconnect', () => process.exit());
