import { expect, it } from 'vitest';
import { requirePeer } from '../../src/core/optional-peer.js';

it('loads an installed package', () => {
  expect([...requirePeer('@msgpack/msgpack', 'A feature', () => undefined).encode(true)]).toEqual([
    0xc3,
  ]);
});

it('says what to install when it is missing', () => {
  expect(() => requirePeer('absent-peer', 'A feature', () => undefined)).toThrow(
    expect.objectContaining({
      code: 'MISSING_DEPENDENCY',
      message: expect.stringMatching(/^A feature needs .* npm install absent-peer$/),
      cause: expect.objectContaining({ code: 'MODULE_NOT_FOUND' }),
    }),
  );
});
