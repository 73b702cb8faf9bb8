import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../package/workspace.js';

export const filesUnder = (folder: string, ending: string) =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`)
    .sort();

export const pages = ['README.md', ...filesUnder('docs', '.md')];

export const readPage = (page: string) => readFileSync(join(root, page), 'utf8');

export const lineAt = (text: string, index: number) => text.slice(0, index).split('\n').length;

/**
 * A page's fenced blocks, each with the line of its opening fence. A block that begins with a comment
 * such as `// cache.ts` is that `file`, which the page's other blocks can import.
 */
export function fencesOf(page: string) {
  const text = readPage(page);
  return Array.from(text.matchAll(/^ *```(\w*)\n(.*?)^ *```/gms), (match) => ({
    language: match[1],
    code: match[2],
    line: lineAt(text, match.index),
    file: /^(?:\/\/|#) ([\w-]*\.[\w.]+)\n/.exec(match[2])?.[1],
  }));
}

export const blocksOf = (page: string) =>
  fencesOf(page).filter(({ language }) => language === 'ts' || language === 'typescript');
