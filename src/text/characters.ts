const PIECE = 256;

/** Latin, Greek, Cyrillic, punctuation, kana, Han and Hangul that never join a neighbour. */
const STANDS_ALONE =
  /^[\t\n -\u02ff\u0370-\u0482\u048a-\u052f\u1e00-\u1fff\u2010-\u2027\u3041-\u3096\u30a0-\u30ff\u4e00-\u9fff\uac00-\ud7a3]*$/;

let segmenter: Intl.Segmenter | undefined;

/** The user-perceived characters (graphemes) of a text, as they are written in it. */
export function splitCharacters(text: string): string[] {
  if (STANDS_ALONE.test(text)) return text.split('');
  segmenter ??= new Intl.Segmenter('en');
  const characters: string[] = [];
  // Node 20 copies the whole input for each segment, so the segmenter only sees short pieces.
  for (let start = 0, size = PIECE; start < text.length; ) {
    const from = start;
    const cutsPair = (text.codePointAt(start + size - 1) ?? 0) > 0xffff;
    const end = start + size + Number(cutsPair);
    for (const { segment } of segmenter.segment(text.slice(start, end))) {
      const mayGoOn = start + segment.length === end && end < text.length;
      if (mayGoOn) break;
      characters.push(segment);
      start += segment.length;
      if (size > PIECE) break;
    }
    size = start === from ? size * 2 : PIECE;
  }
  return characters;
}

/** Where each character starts in the text, and then the text's length. */
export function offsetsOf(characters: readonly string[]): number[] {
  let offset = 0;
  return [0, ...characters.map(({ length }) => (offset += length))];
}

/** The longest start of the text that fits in `room` and ends between two characters. */
export function cutToFit(text: string, room: number, sizeOf: (text: string) => number): string {
  if (sizeOf(text) <= room) return text;
  let kept = '';
  let used = 0;
  for (const character of splitCharacters(text)) {
    used += sizeOf(character);
    if (used > room) break;
    kept += character;
  }
  return kept;
}
