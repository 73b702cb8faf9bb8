import { expect, test } from 'vitest';
import { blockRunner } from './block-runner.js';
import { comments, examplesIn } from './comments.js';

const { compile } = blockRunner();

const examples = comments.flatMap(({ path, line, text }) =>
  examplesIn(text).map((example, index) => ({
    page: path,
    file: `line-${line}-${index}.ts`,
    code: /^```ts\n(.*)\n```$/s.exec(example)?.[1],
  })),
);
const places = (found) => found.map(({ page, file }) => `${page} ${file}`);

// TypeScript reads an `@` after white space as a new tag, even between fences.
test('every @example is one fenced block, which an editor shows whole', () => {
  expect(places(examples.filter(({ code }) => !code || /\s@|```/.test(code)))).toEqual([]);
});

test('every @example compiles', async () => {
  expect(await compile(examples.filter(({ code }) => code))).toBe('');
});
