import { expect, it } from 'vitest';
import { requirePeer } from '../../src/core/optional-peer.js';

it('loads an installed package', () => {
  expect([...requirePeer('@msgpack/msgpack', 'A feature', () => undefined).encode(true)]).toEqual([
    0xc3,
  ]);
});

it('says where it looked and what to install', () => {
  expect(() => requirePeer('absent-peer', 'A feature', () => undefined)).toThrow(
    expect.objectContaining({
      code: 'MISSING_DEPENDENCY',
      message: expect.stringMatching(
        /^A feature needs .* above .*core\. .* npm install absent-peer$/,
      ),
      cause: expect.objectContaining({ code: 'MODULE_NOT_FOUND' }),
    }),
  );
});
