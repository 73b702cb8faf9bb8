import fc from 'fast-check';
import { expect, test } from 'vitest';
import { negotiateLocale } from '../../src/server/accept-language.js';

const locales = ['en', 'de', 'de-CH', 'pt-BR', 'zh-CN', 'zh-TW'];

test.each([
  ['', 'en'],
  ['fr', 'en'],
  ['DE-ch', 'de-CH'],
  ['de_CH', 'de-CH'],
  ['de-AT, en;q=0.9', 'de'],
  ['pt-PT', 'pt-BR'],
  ['zh-HK', 'zh-TW'],
  ['zh-Hans', 'zh-CN'],
  ['en;q=0.5, de ; Q=0.8, fr', 'de'],
  ['pt, de', 'pt-BR'],
  ['de;q=0', 'en'],
  ['en;q=0', 'de'],
  ['de-AT, de;q=0, pt;q=0.1', 'pt-BR'],
  ['de;q=0, de-CH;q=0.2', 'de-CH'],
  ['de-CH;q=0, de-CH-1996', 'de'],
  ['*', 'en'],
  ['en;q=0.1, *', 'de'],
  ['*;q=0, pt;q=0.001', 'pt-BR'],
  ['de;q=2, de;q=-1, de;q=NaN, de;q=, ;;,<de>, pt;q=.2', 'pt-BR'],
  ['__proto__, constructor', 'en'],
  [`${'xx,'.repeat(400)}de`, 'en'],
  [`${' '.repeat(1022)}de;q=0`, 'en'],
])('%j gives %s', (header, expected) => {
  expect(negotiateLocale(header, locales)).toBe(expected);
});

test('any header gives one of the locales, and never one that it refuses', () => {
  const piece = fc.oneof(
    fc.constantFrom(...locales.slice(1), 'en-GB', '*', ',', ';q=0.5'),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      expect(locales.slice(1)).toContain(negotiateLocale(`en;q=0,${pieces.join('')}`, locales));
    }),
    { seed: 7 },
  );
});
