import { describe, expect, test } from 'vitest';
import { blockRunner } from './block-runner.js';
import { readPage } from './blocks.js';
import { comments, examplesIn, membersOf } from './comments.js';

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

test('every code in a @throws is in the reference', () => {
  const reference = readPage('docs/reference.md');
  const codes = comments.flatMap(
    ({ text }) => /^@throws.*/ms.exec(text)?.[0].match(/`[A-Z]+(?:_[A-Z]+)+`/g) ?? [],
  );
  expect(codes).not.toEqual([]);
  expect(codes.filter((code) => !reference.includes(code))).toEqual([]);
});

const MAIN_METHODS = {
  AppSettings: ['load'],
  RedisPool: ['use', 'dedicated'],
  RedisLRU: ['wrap', 'wrapMany', 'cached', 'method', 'invalidateTags'],
  DistributedLock: ['run', 'acquire', 'tryAcquire', 'wrap', 'locked'],
  HTTPSession: ['request', 'get', 'head', 'post', 'put', 'patch', 'delete', 'stream', 'asFetch'],
  Database: ['query', 'session', 'unsafeSession', 'afterCommit', 'dedicated'],
  Repository: ['get', 'filter', 'create', 'update', 'upsert', 'delete', 'page', 'cursorPage'],
  Retry: ['run', 'wrap'],
  Executable: ['run'],
};

describe.each(Object.entries(MAIN_METHODS))('%s', (className, mainMethods) => {
  const members = membersOf(className).filter(({ name }) => name !== 'constructor');
  const namesOf = (found) => found.map(({ name }) => name);
  const textOf = (name) =>
    name === className
      ? comments.find(({ declaration }) => RegExp(`^export class ${name}\\b`).test(declaration))
          .text
      : members.find((member) => member.name === name).text;

  test.each([className, ...mainMethods])('%s has a summary, an example and its errors', (name) => {
    expect(textOf(name)).toMatch(/^[^@].*^@example$.*^@throws /ms);
  });

  test('every public member has a comment', () => {
    expect(namesOf(members.filter(({ text }) => text === ''))).toEqual([]);
  });

  test('every builder states its default', () => {
    // `with` takes any option, so it has no default of its own.
    const builders = members.filter(({ name, isBuilder }) => isBuilder && name !== 'with');
    expect(builders).not.toEqual([]);
    expect(namesOf(builders.filter(({ text }) => !/Default:\s/.test(text)))).toEqual([]);
  });
});
