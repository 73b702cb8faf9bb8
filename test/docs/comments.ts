import { filesUnder, lineAt, readPage } from './blocks.js';

const sources = filesUnder('src', '.ts');
const unframed = (comment: string) => comment.replace(/^ *\*(?: |$)/gm, '').trim();

/** Every doc comment of the source, with the declaration that follows it. */
export const comments = sources.flatMap((path) => {
  const source = readPage(path);
  return Array.from(source.matchAll(/^ *\/\*\*(.*?)\*\/\n *(.*?)$/gms), (match) => ({
    path,
    line: lineAt(source, match.index),
    text: unframed(match[1]),
    declaration: match[2],
  }));
});

/** The text of each `@example` of a comment, up to the next tag. */
export const examplesIn = (text: string) =>
  text
    .split(/^(?=@\w)/m)
    .filter((part) => part.startsWith('@example'))
    .map((part) => part.slice('@example'.length).trim());

/** The first declaration of each public member of an exported class, with its comment. */
export function membersOf(className: string) {
  const opening = RegExp(`^export class ${className}\\b.*?^}$`, 'ms');
  const path = sources.find((path) => opening.test(readPage(path)));
  const [body] = opening.exec(readPage(path));
  const declarations = body.matchAll(
    /(^ {2}\/\*\*(?:(?!\*\/).)*\*\/\n)?^ {2}(?:static |async |get |readonly )*(\w+)([(<:].*?)[{;]$/gms,
  );
  return Array.from(declarations, ([, comment = '', name, signature]) => ({
    name,
    text: unframed(comment),
    isBuilder: RegExp(`\\): ${className}\\b(?:<.*>)? ?$`, 's').test(signature),
  })).filter(({ name }, index, all) => all.findIndex((other) => other.name === name) === index);
}
