import { readPage } from '../blocks.js';

/** The rules in the rows of the deployment guide's table whose first cell starts with `heading`. */
export function rulesFor(heading: string): string[] {
  const rows = readPage('docs/guides/deploy.md').matchAll(
    RegExp(`^\\| ${heading}.*\`([+~].*)\``, 'gm'),
  );
  return [...rows].flatMap(([, rules]) => rules.replaceAll('\\|', '|').split(' '));
}
