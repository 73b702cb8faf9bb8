import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../package/workspace.js';

export const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const readPage = (page: string) => readFileSync(join(root, page), 'utf8');

/** A page's TypeScript blocks, each with the line of its opening fence. */
export function blocksOf(page: string) {
  const text = readPage(page);
  return Array.from(text.matchAll(/^ *```(?:ts|typescript)\n(.*?)^ *```/gms), (match) => ({
    code: match[1],
    line: text.slice(0, match.index).split('\n').length,
  }));
}
