import fc from 'fast-check';
import {
  allMatches,
  closestMatch,
  editDistance,
  findRepeats,
  longestCommonSubstring,
  safeFileName,
  similarity,
  slugify,
} from 'plinthkit/text';
import { describe, expect, test } from 'vitest';
import { splitCharacters } from '../../src/text/characters.js';
import {
  FAMILY,
  graphemes,
  naiveDistance,
  normalized,
  RUNS,
  smallAlphabet,
  textOf,
} from './helpers.js';

describe('characters', () => {
  test('pieces split as the whole text does', () => {
    const parts = [...'a\r\n\u0301\u200d👩🏽🇩🇪\u1100\u1161\u11a8가क्ष\u0600\ufe0f', '\ud83d'];
    const text = textOf([...parts, '\u0301'.repeat(300), '🇩'.repeat(131)], 40);
    fc.assert(
      fc.property(textOf(parts, 600), text, (a, b) => {
        expect(splitCharacters(a + b).join('|')).toBe(graphemes(a + b).join('|'));
      }),
      { ...RUNS, numRuns: 100 },
    );
  });

  test('the fast path takes no character that joins another', () => {
    const wrong = [];
    for (let code = 0; code <= 0xffff; code++) {
      const unit = String.fromCharCode(code);
      const text = `a${unit}${unit}\n가${unit}가`;
      if (splitCharacters(text).length === 7 && graphemes(text).length !== 7) wrong.push(code);
    }
    expect(wrong).toEqual([]);
  });
});

describe('editDistance and similarity', () => {
  test.each([
    ['kitten', 'sitting', 3],
    ['', '', 0],
    ['', FAMILY, 1],
    ['café', 'cafe\u0301', 0],
    ['한', '\u1112\u1161\u11ab', 0],
    ['\u212a', 'K', 0],
    ['🇩🇪🇫🇷', '🇩🇰🇫🇷', 1],
    ['ab', 'ba', 2],
    ['A', 'a', 1],
  ])('%s to %s is %i', (left, right, distance) => {
    expect(editDistance(left, right)).toBe(distance);
  });

  test.each([
    ['ΟΔΟΣ', 'οδος'],
    ['İSTANBUL IŞIK', 'istanbul ışık'],
    ['STRAẞE', 'straße'],
    ['E\u0301TÉ', 'été'],
  ])('%s is %s but for case', (left, right) => {
    expect(editDistance(left, right, { ignoreCase: true })).toBe(0);
  });

  test('agree with the full table, across several bands', () => {
    fc.assert(
      fc.property(smallAlphabet(110), smallAlphabet(110), (left, right) => {
        const [a, b] = [normalized(left), normalized(right)];
        const distance = naiveDistance(a, b);
        expect(editDistance(left, right)).toBe(distance);
        expect(similarity(left, right)).toBeCloseTo(1 - distance / Math.max(a.length, b.length, 1));
      }),
      RUNS,
    );
  });

  test('work at the limit, with thousands of distinct characters', () => {
    const han = Array.from({ length: 10_000 }, (_, i) => String.fromCharCode(0x4e00 + i)).join('');
    expect(editDistance(han, `${han.slice(1)}x`)).toBe(2);
  });
});

describe('longestCommonSubstring', () => {
  test('gives indexes into the texts as they were written', () => {
    expect(longestCommonSubstring(`${FAMILY} Cafe\u0301!`, 'CAFÉ', { ignoreCase: true })).toEqual({
      text: 'Cafe\u0301',
      length: 4,
      leftIndex: 9,
      rightIndex: 0,
    });
    expect(longestCommonSubstring('😀', '😁')).toBeUndefined();
  });

  test('agrees with trying every pair of starts', () => {
    fc.assert(
      fc.property(smallAlphabet(40), smallAlphabet(40), (left, right) => {
        const [a, b] = [normalized(left), normalized(right)];
        const part = (text, from, to) => graphemes(text).slice(from, to).join('');
        let best;
        for (const i of a.keys()) {
          for (const j of b.keys()) {
            let length = 0;
            while (a[i + length] && a[i + length] === b[j + length]) length++;
            if (length <= (best?.length ?? 0)) continue;
            const [leftIndex, rightIndex] = [part(left, 0, i).length, part(right, 0, j).length];
            best = { text: part(left, i, i + length), length, leftIndex, rightIndex };
          }
        }
        expect(longestCommonSubstring(left, right)).toEqual(best);
      }),
      RUNS,
    );
  });

  test('works at the limit, on emoji and on one letter with endless marks', () => {
    expect(longestCommonSubstring('😀'.repeat(50_000), '😀'.repeat(49_999)).length).toBe(49_999);
    const stacked = `a${'\u0301\u0316'.repeat(49_999)}`;
    expect(longestCommonSubstring(stacked, stacked).length).toBe(1);
  });
});

describe('findRepeats', () => {
  test('gives the shortest unit, longest run first', () => {
    expect(findRepeats('No no no no!!', { ignoreCase: true })).toEqual([
      { unit: 'No ', count: 3, start: 0, end: 9 },
      { unit: '!', count: 2, start: 11, end: 13 },
    ]);
    expect(findRepeats('aaaa', { minUnit: 2 })).toEqual([]);
    expect(findRepeats('a'.repeat(100_000))).toEqual([
      { unit: 'a', count: 100_000, start: 0, end: 100_000 },
    ]);
  });

  test('agrees with trying every start and unit', () => {
    const from = (min, max) => fc.integer({ min, max });
    const limits = fc.record({ minCount: from(2, 3), minUnit: from(1, 2), maxUnit: from(2, 30) });
    fc.assert(
      fc.property(smallAlphabet(50), limits, (text, options) => {
        const [same, written] = [normalized(text), graphemes(text)];
        const offset = (index) => written.slice(0, index).join('').length;
        const runs = [];
        for (const at of same.keys()) {
          for (let size = options.minUnit; size <= options.maxUnit; size++) {
            const copy = (n) => same.slice(at + n * size, at + (n + 1) * size).join('|');
            let count = 1;
            while (copy(count) === copy(0)) count++;
            const unit = `${copy(0)}|`;
            const primitive = (unit + unit).indexOf(unit, 1) === unit.length;
            if (count < options.minCount || !primitive || same[at - 1] === same[at - 1 + size])
              continue;
            runs.push({ at, size, count });
          }
        }
        runs.sort((a, b) => b.size * b.count - a.size * a.count);
        expect(findRepeats(text, options)).toEqual(
          runs.map(({ at, size, count }) => ({
            unit: written.slice(at, at + size).join(''),
            count,
            start: offset(at),
            end: offset(at + size * count),
          })),
        );
      }),
      RUNS,
    );
  });
});

describe('matching', () => {
  const texts = (...args) => allMatches(...args).map(({ text }) => text);

  test('names the group and the synonym', () => {
    const groups = [[], ['house', 'Haus'], ['book', 'libro', 'Buch'], 'bush'];
    expect(closestMatch('buch', groups)).toEqual({
      candidate: groups[2],
      index: 2,
      text: 'Buch',
      score: 1,
    });
    expect(texts('buch', groups)).toEqual(['Buch', 'bush']);
    expect(closestMatch('zzz', groups)).toBeUndefined();
    expect(closestMatch('BUCH', ['buch'], { ignoreCase: false })).toBeUndefined();
  });

  test('by word ignores order, punctuation and extra words, and the whole text breaks ties', () => {
    const cities = ['New York City', 'Cork', 'York'];
    expect(texts('york', cities)).toEqual(['York', 'New York City', 'Cork']);
    expect(texts('york', cities, { by: 'text' })).toEqual(['York', 'Cork']);
    expect(closestMatch('city, new', cities, { by: 'word' }).score).toBe(1);
    expect(closestMatch('abcde xyz', ['xyz abcdf'], { by: 'word' }).score).toBe(7 / 8);
    expect(texts('', cities)).toEqual([]);
    expect(texts('++', ['++'], { by: 'word' })).toEqual([]);
    expect(texts('++', ['++'])).toEqual(['++']);
  });

  test('a score that equals the threshold matches', () => {
    expect(texts('apple lemon mango', ['mangx applx lemox'], { threshold: 0.8 })).toHaveLength(1);
  });

  test('by text ranks as similarity does, and keeps the order of equals', () => {
    fc.assert(
      fc.property(smallAlphabet(8), fc.array(smallAlphabet(8)), (query, candidates) => {
        const expected = candidates
          .map((text, index) => ({ candidate: text, index, text, score: similarity(query, text) }))
          .filter(({ score }) => score >= 0.3)
          .sort((a, b) => b.score - a.score);
        expect(allMatches(query, candidates, { by: 'text', threshold: 0.3 })).toEqual(expected);
      }),
      RUNS,
    );
  });
});

describe('bad input', () => {
  test.each([
    ['left', 10_000, (text) => editDistance(text, '')],
    ['right', 10_000, (text) => similarity('', text)],
    ['query', 1000, (text) => closestMatch(text, [])],
    ['candidates[1]', 1000, (text) => allMatches('a', ['a', ['b', text]])],
    ['right', 100_000, (text) => longestCommonSubstring('', text)],
    ['text', 100_000, findRepeats],
    ['text', 10_000, slugify],
    ['name', 10_000, safeFileName],
  ])('%s is limited to %i', (argument, limit, call) => {
    call('a'.repeat(limit));
    const message = expect.stringContaining(`"${argument}"`);
    expect(() => call('a'.repeat(limit + 1))).toThrow(
      expect.objectContaining({ code: 'TEXT_TOO_LONG', limit, message }),
    );
    expect(() => call(null)).toThrow(expect.objectContaining({ option: argument }));
  });

  test.each([
    ['ignorecase', () => editDistance('', '', { ignorecase: true })],
    ['threshold', () => allMatches('', [], { threshold: 80 })],
    ['candidates', () => allMatches('', 'abc')],
    ['minUnit', () => findRepeats('', { minUnit: 2000 })],
    ['maxUnit', () => findRepeats('', { maxUnit: 5001 })],
    ['locale', () => slugify('', { locale: 'de_DE' })],
    ['maxBytes', () => safeFileName('', { maxBytes: 256 })],
  ])('names the option %s', (option, call) => {
    expect(call).toThrow(expect.objectContaining({ code: 'INVALID_OPTION', option }));
  });
});
