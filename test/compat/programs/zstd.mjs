// Serves zstd bodies to itself, since the tests may run on a Node that cannot compress them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { constants, zstdCompressSync } from 'node:zlib';
import { HTTPSession } from 'plinthkit/http';
import { codeOf, print, quiet, readGiven, runChecks } from './checks.mjs';

const TEXT = 'One frame, and a frame, and a frame. ';
/** A block holds 128 KiB at most, and a run of one byte has a block type of its own. */
const LONG = TEXT.repeat(8000) + 'a'.repeat(300_000);

const frame = (text, params) => zstdCompressSync(text, { params });
const plain = frame(TEXT);
const summed = frame(TEXT, { [constants.ZSTD_c_checksumFlag]: 1 });
const skippable = Buffer.from([0x53, 0x2a, 0x4d, 0x18, 5, 0, 0, 0, ...Buffer.from('notes')]);

let pieces;
const server = createServer(async (_request, response) => {
  response.writeHead(200, { 'content-encoding': 'zstd' });
  // Each is an HTTP chunk, so the client gets them one by one even if they share a packet.
  for (const piece of pieces) await new Promise((resolve) => response.write(piece, resolve));
  response.end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const baseUrl = `http://127.0.0.1:${server.address().port}`;
const api = new HTTPSession({ baseUrl, logger: quiet, retry: { retries: 0 } });

const readers = [
  async () => (await api.get('/')).text(),
  async () => `${await buffer(await api.stream('/'))}`,
];

/** The distinct outcomes of reading each body in every way. */
async function outcomesOf(bodies, text) {
  const outcomes = new Set();
  const judge = (found) => (found === text ? 'decoded' : `${found.length} characters`);
  for (const body of bodies) {
    for (pieces of [[body], Array.from(body, (byte) => Buffer.of(byte))]) {
      for (const read of readers) outcomes.add(await codeOf(read().then(judge)));
    }
  }
  return [...outcomes];
}

const whole = (frames, text) => () => outcomesOf([Buffer.concat(frames)], text);

/** Cuts the last frame after each of its bytes but the last. */
function cut(...frames) {
  const body = Buffer.concat(frames);
  const lengths = { length: frames.at(-1).length - 1 };
  return () => outcomesOf(Array.from(lengths, (_, index) => body.subarray(0, -1 - index)));
}

const parts = {
  whole: {
    oneFrame: whole([plain], TEXT),
    severalFrames: whole([plain, frame(''), frame('The end.')], `${TEXT}The end.`),
    skippableFrames: whole([skippable, plain, skippable, plain, skippable], TEXT + TEXT),
    checksum: whole([summed, summed], TEXT + TEXT),
    noContentSize: whole([frame(TEXT, { [constants.ZSTD_c_contentSizeFlag]: 0 })], TEXT),
    severalBlocks: whole([frame(LONG), plain], LONG + TEXT),
  },
  damaged: {
    cutInFirstFrame: cut(summed),
    cutInLaterFrame: cut(plain, frame('The end.')),
    cutInSkippableFrame: cut(plain, skippable),
    wrongChecksum: () => outcomesOf([summed.with(-1, summed.at(-1) ^ 1)]),
  },
};
print(await runChecks(parts[readGiven().part]));
server.close();
server.closeAllConnections();
