const BAND = 32;

// Shared by all calls, since matching by word makes millions of them on short texts.
/** For each symbol, the rows of the current band that hold it. All zero between calls. */
let rowsWith = new Int32Array(256);
/** Each cell minus its left neighbour: above a band before it is crossed, in its last row after. */
let steps = new Int8Array(256);

/** Myers' bit-parallel algorithm: it fills the edit table in bands of 32 rows, a column a step. */
export function levenshtein(left: number[], right: number[], alphabetSize: number): number {
  let start = 0;
  let leftEnd = left.length;
  let rightEnd = right.length;
  while (start < leftEnd && start < rightEnd && left[start] === right[start]) start++;
  while (start < leftEnd && start < rightEnd && left[leftEnd - 1] === right[rightEnd - 1]) {
    leftEnd--;
    rightEnd--;
  }
  if (rowsWith.length < alphabetSize) rowsWith = new Int32Array(alphabetSize * 2);
  if (steps.length < rightEnd) steps = new Int8Array(rightEnd * 2);
  for (let column = start; column < rightEnd; column++) steps[column] = 1;
  for (let top = start; top < leftEnd; top += BAND) {
    const bottom = Math.min(top + BAND, leftEnd);
    for (let row = top; row < bottom; row++) {
      const symbol = left[row] as number;
      rowsWith[symbol] = (rowsWith[symbol] as number) | (1 << (row - top));
    }
    crossBand(bottom - top - 1, right, start, rightEnd);
    for (let row = top; row < bottom; row++) rowsWith[left[row] as number] = 0;
  }
  let distance = leftEnd - start;
  for (let column = start; column < rightEnd; column++) distance += steps[column] as number;
  return distance;
}

function crossBand(lastRow: number, columns: number[], start: number, end: number): void {
  let growsDown = -1;
  let shrinksDown = 0;
  for (let column = start; column < end; column++) {
    const above = steps[column] as number;
    const shrinksAbove = above >>> 31;
    const equal = rowsWith[columns[column] as number] as number;
    const vertical = equal | shrinksDown;
    const seed = equal | shrinksAbove;
    const horizontal = (((seed & growsDown) + growsDown) ^ growsDown) | seed;
    const grows = shrinksDown | ~(horizontal | growsDown);
    const shrinks = growsDown & horizontal;
    steps[column] = ((grows >>> lastRow) & 1) - ((shrinks >>> lastRow) & 1);
    const growsAcross = (grows << 1) | (-above >>> 31);
    growsDown = (shrinks << 1) | shrinksAbove | ~(vertical | growsAcross);
    shrinksDown = growsAcross & vertical;
  }
}

export function closeness(left: number[], right: number[], alphabetSize: number): number {
  const longest = Math.max(left.length, right.length);
  return longest === 0 ? 1 : (longest - levenshtein(left, right, alphabetSize)) / longest;
}
