import fc from 'fast-check';
import { groupLines, OptionError } from 'plinthkit/process';
import { describe, expect, it } from 'vitest';
import { LineSplitter } from '../../src/process/lines.js';

function split(chunks) {
  const lines = [];
  const splitter = new LineSplitter((text, cut) => lines.push(cut ? `${text}<cut>` : text));
  for (const chunk of chunks) splitter.write(Buffer.from(chunk));
  splitter.end();
  return lines;
}

describe('lines', () => {
  it('are the same wherever the chunks end', () => {
    const texts = fc.string({ unit: fc.constantFrom('a', 'é', '語', '😀', '\n', '\r') });
    const property = fc.property(texts, fc.integer({ min: 1, max: 5 }), (text, size) => {
      const bytes = Buffer.from(text);
      const chunks = [];
      for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
      const expected = text.split(/\r\n|\r|\n/);
      if (expected.at(-1) === '') expected.pop();
      expect(split(chunks)).toEqual(expected);
    });
    fc.assert(property, { seed: 8, numRuns: 500 });
  });

  it('are cut past the limit, between characters, and go on at the next one', () => {
    const start = 'a'.repeat(65_535);
    expect(split([start, 'b\n'])).toEqual([`${start}b`]);
    expect(split([start, '😀', 'more', '\nnext'])).toEqual([`${start}<cut>`, 'next']);
  });

  it('mark bytes that are not UTF-8', () => {
    expect(split([[0x61, 0xff, 0x0a, 0xf0, 0x9f]])).toEqual(['a\ufffd', '\ufffd']);
  });
});

describe('groupLines', () => {
  it('gathers by id, in order of first appearance, with continuations', () => {
    expect(groupLines(['banner', '[b] 1', '[a] 2', '  at x', '[b] 3'], /^\[(\w+)\]/g)).toEqual([
      { id: undefined, lines: ['banner'] },
      { id: 'b', lines: ['[b] 1', '[b] 3'] },
      { id: 'a', lines: ['[a] 2', '  at x'] },
    ]);
  });

  it('moves nothing across a line of the main id', () => {
    const groups = groupLines('m1 a2 b3 a4 m5 m6 b7 a8 b9'.split(' '), /^\w/, { main: 'm' });
    expect(groups.map(({ lines }) => lines.join(' '))).toEqual([
      'm1',
      'a2 a4',
      'b3',
      'm5 m6',
      'b7 b9',
      'a8',
    ]);
  });

  it('takes log lines and a function', () => {
    const lines = ['x', 'y', 'x'].map((component) => ({ component, text: '' }));
    const groups = groupLines(lines, (line) => line.component);
    expect(groups.map((group) => group.lines.length)).toEqual([2, 1]);
  });

  it('refuses text in place of lines or of an expression', () => {
    expect(() => groupLines('a\nb', /a/)).toThrow(OptionError);
    expect(() => groupLines([], 'a')).toThrow(OptionError);
  });
});
