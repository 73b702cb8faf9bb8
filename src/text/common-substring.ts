import { alphabetFor, type CompareOptions } from './alphabet.js';
import { offsetsOf, splitCharacters } from './characters.js';
import { checkText } from './input.js';

const LONGEST = 100_000;

export interface CommonSubstring {
  /** As it is written in the left text. */
  text: string;
  /** In characters, which may be fewer than `text.length`. */
  length: number;
  /** Where it first starts in each text, as an index for `slice`. */
  leftIndex: number;
  rightIndex: number;
}

/** A state of a suffix automaton: the substrings that end at the same places of the text. */
interface State {
  longest: number;
  firstEnd: number;
  suffix: State | undefined;
  next: Map<number, State>;
}

/**
 * Returns the longest substring that both texts contain, or `undefined`. In a tie, the one that
 * comes first in `left` wins.
 *
 * @throws `TextTooLongError` when a text's `length` is over 100,000.
 */
export function longestCommonSubstring(
  left: string,
  right: string,
  options?: CompareOptions,
): CommonSubstring | undefined {
  checkText(left, 'left', LONGEST);
  checkText(right, 'right', LONGEST);
  const alphabet = alphabetFor(options);
  const leftCharacters = splitCharacters(left);
  const rightCharacters = splitCharacters(right);
  let state = suffixAutomaton(alphabet.encode(rightCharacters));
  let length = 0;
  let best = { length, leftEnd: 0, rightEnd: 0 };
  for (const [index, symbol] of alphabet.encode(leftCharacters).entries()) {
    while (state.suffix && !state.next.has(symbol)) {
      state = state.suffix;
      length = state.longest;
    }
    const next = state.next.get(symbol);
    if (!next) continue;
    state = next;
    if (++length > best.length) best = { length, leftEnd: index + 1, rightEnd: state.firstEnd };
  }
  if (best.length === 0) return undefined;
  const leftStart = best.leftEnd - best.length;
  return {
    text: leftCharacters.slice(leftStart, best.leftEnd).join(''),
    length: best.length,
    leftIndex: offsetsOf(leftCharacters)[leftStart] as number,
    rightIndex: offsetsOf(rightCharacters)[best.rightEnd - best.length] as number,
  };
}

function suffixAutomaton(symbols: number[]): State {
  const root: State = { longest: 0, firstEnd: 0, suffix: undefined, next: new Map() };
  let last = root;
  for (const symbol of symbols) {
    const end = last.longest + 1;
    const added: State = { longest: end, firstEnd: end, suffix: root, next: new Map() };
    let state: State | undefined = last;
    for (; state && !state.next.has(symbol); state = state.suffix) state.next.set(symbol, added);
    if (state) added.suffix = exactSuccessor(state, symbol);
    last = added;
  }
  return root;
}

/** Follows `symbol`, and splits the state there if it also stands for longer substrings. */
function exactSuccessor(from: State, symbol: number): State {
  const target = from.next.get(symbol) as State;
  if (target.longest === from.longest + 1) return target;
  const shorter = { ...target, longest: from.longest + 1, next: new Map(target.next) };
  let state: State | undefined = from;
  for (; state?.next.get(symbol) === target; state = state.suffix) state.next.set(symbol, shorter);
  target.suffix = shorter;
  return shorter;
}
