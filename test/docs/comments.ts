import { filesUnder, lineAt, readPage } from './blocks.js';

/** Every doc comment of the source, with the declaration that follows it. */
export const comments = filesUnder('src', '.ts').flatMap((path) => {
  const source = readPage(path);
  return Array.from(source.matchAll(/^ *\/\*\*(.*?)\*\/\n *(.*?)$/gms), (match) => ({
    path,
    line: lineAt(source, match.index),
    text: match[1].replace(/^ *\*(?: |$)/gm, '').trim(),
    declaration: match[2],
  }));
});

/** The text of each `@example` of a comment, up to the next tag. */
export const examplesIn = (text: string) =>
  text
    .split(/^(?=@\w)/m)
    .filter((part) => part.startsWith('@example'))
    .map((part) => part.slice('@example'.length).trim());
