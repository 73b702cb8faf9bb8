import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ZstdFrames } from '../../src/http/response/zstd.js';
import { reply, serve } from './helpers.js';

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const block = (type, size, last, content) => [(size << 3) | (type << 1) | last, 0, 0, ...content];
const FRAMES = {
  raw: [...MAGIC, 0x20, 2, ...block(0, 2, 1, Buffer.from('hi'))],
  'repeated byte': [...MAGIC, 0x00, 0, ...block(1, 20, 0, [97]), ...block(0, 0, 1, [])],
  'long header': [...MAGIC, 0xc7, ...Array(13).fill(0), ...block(2, 3, 1, [1, 2, 3]), 9, 9, 9, 9],
  skippable: [0x5f, 0x2a, 0x4d, 0x18, 5, 0, 0, 0, 1, 2, 3, 4, 5],
};

/** Where the writes to the decoder end, and how the body does. */
function feed(bytes, step) {
  const seen = { ends: [], outcome: undefined };
  const decoder = {
    write: (chunk) => seen.ends.push((seen.ends.at(-1) ?? 0) + chunk.length),
    end: () => {
      seen.outcome ??= 'whole';
    },
  };
  const frames = new ZstdFrames(decoder, (error) => {
    seen.outcome ??= error.message;
  });
  for (let at = 0; at < bytes.length; at += step) frames.write(bytes.subarray(at, at + step));
  frames.end();
  return seen;
}

test('each frame ends a write, and a body is whole only at the end of a frame', () => {
  const frames = fc.array(fc.constantFrom(...Object.values(FRAMES)), {
    minLength: 1,
    maxLength: 4,
  });
  const property = fc.property(frames, fc.integer({ min: 1, max: 60 }), (list, step) => {
    const bytes = Buffer.from(list.flat());
    const ends = list.map((_, index) => list.slice(0, index + 1).flat().length);
    expect(feed(bytes, step).ends).toEqual(expect.arrayContaining(ends));
    for (let length = 1; length <= bytes.length; length++) {
      const { outcome } = feed(bytes.subarray(0, length), step);
      expect(outcome).toMatch(ends.includes(length) ? /^whole$/ : /middle of a zstd frame/);
    }
  });
  fc.assert(property, { seed: 8878, numRuns: 40 });
});

test('other bytes are named', () => {
  expect(feed(Buffer.from('plain text'), 3).outcome).toBe('The body is not in zstd format');
});

test('it is decoded where Node can, and else fails with advice', async () => {
  const body = Buffer.from([...FRAMES.raw, ...FRAMES.skippable, ...FRAMES.raw]);
  const { api } = await serve(reply(200, { 'content-encoding': 'zstd' }, body));
  const outcome = await api.get('/').then(
    (response) => response.text(),
    (error) => `${error.code}: ${error.message}`,
  );
  const canDecode = 'createZstdDecompress' in zlib;
  expect(outcome).toMatch(canDecode ? /^hihi$/ : /^HTTP_BAD_ENCODING: .*zstd needs Node 22\.15/);
});
