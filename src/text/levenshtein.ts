const BAND = 32;

/** For each symbol, the rows of the current band that hold it. All zero between calls. */
let rowsWith = new Int32Array(256);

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
  const columns = right.slice(start, rightEnd);
  const steps = columns.map(() => 1);
  for (let top = start; top < leftEnd; top += BAND) {
    crossBand(left.slice(top, Math.min(top + BAND, leftEnd)), columns, steps);
  }
  return steps.reduce((distance, step) => distance + step, leftEnd - start);
}

/** `steps` holds each cell minus its left neighbour: above the band before, in its last row after. */
function crossBand(rows: number[], columns: number[], steps: number[]): void {
  rows.forEach((symbol, row) => {
    rowsWith[symbol] = (rowsWith[symbol] as number) | (1 << row);
  });
  const lastRow = rows.length - 1;
  let growsDown = -1;
  let shrinksDown = 0;
  for (let column = 0; column < columns.length; column++) {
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
  for (const symbol of rows) rowsWith[symbol] = 0;
}

export function closeness(left: number[], right: number[], alphabetSize: number): number {
  const longest = Math.max(left.length, right.length);
  return longest === 0 ? 1 : (longest - levenshtein(left, right, alphabetSize)) / longest;
}
