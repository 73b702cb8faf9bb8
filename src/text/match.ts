import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { Alphabet } from './alphabet.js';
import { splitCharacters } from './characters.js';
import { checkText } from './input.js';
import { closeness } from './levenshtein.js';

const LONGEST = 1000;
const IN_A_WORD = /^[\p{L}\p{N}]/u;

export interface MatchOptions {
  /** The lowest score that is a match, from 0 to 1. Default: 0.5. */
  threshold?: number | undefined;
  /** Compares whole texts, or words in any order. Default: `'both'`, which takes the higher score. */
  by?: 'text' | 'word' | 'both' | undefined;
  /** Default: true. */
  ignoreCase?: boolean | undefined;
}

export interface Match<Candidate> {
  /** The text or the group of synonyms, as it was given. */
  candidate: Candidate;
  /** Its place among the candidates. */
  index: number;
  /** The candidate itself, or the synonym that matched best. */
  text: string;
  score: number;
}

type Settings = Required<MatchOptions>;
export type TextOrSynonyms = string | readonly string[];
/** `whole` breaks ties, so that "york" ranks "York" above "New York". */
type Scores = { score: number; whole: number };

const DEFAULTS: Settings = { threshold: 0.5, by: 'both', ignoreCase: true };
const RULES: Rules<Settings> = {
  threshold: rule.number({ max: 1 }),
  by: rule.oneOf('text', 'word', 'both'),
  ignoreCase: rule.boolean,
};

const bestFirst = (a: Scores, b: Scores) => b.score - a.score || b.whole - a.whole;

/**
 * Returns the candidate that is most like the query, or `undefined` if none reaches the threshold.
 * A candidate is a string or a list of synonyms.
 *
 * @example
 * ```ts
 * import { closestMatch } from 'plinthkit/text';
 *
 * closestMatch('instal', ['init', 'install', 'list'])?.text; // 'install'
 * ```
 * @throws `TextTooLongError` when the `length` of the query or a candidate is over 1,000.
 */
export function closestMatch<const Candidate extends TextOrSynonyms>(
  query: string,
  candidates: readonly Candidate[],
  options?: MatchOptions,
): Match<Candidate> | undefined {
  return allMatches(query, candidates, options)[0];
}

/** Each candidate that reaches the threshold, best first. A group of synonyms appears once. */
export function allMatches<const Candidate extends TextOrSynonyms>(
  query: string,
  candidates: readonly Candidate[],
  options?: MatchOptions,
): Match<Candidate>[] {
  const settings = mergeSettings(RULES, DEFAULTS, options);
  checkText(query, 'query', LONGEST);
  checkCandidates(candidates);
  const scoresOf = scorer(query, settings);
  return candidates
    .flatMap((candidate, index) => {
      const texts: readonly string[] = typeof candidate === 'string' ? [candidate] : candidate;
      const [best] = texts.map((text) => ({ text, ...scoresOf(text) })).sort(bestFirst);
      return best && best.score >= settings.threshold ? [{ candidate, index, ...best }] : [];
    })
    .sort(bestFirst)
    .map(({ whole: _, ...match }) => match);
}

function checkCandidates(candidates: unknown): void {
  if (!Array.isArray(candidates)) refuse('candidates', 'a list', candidates);
  for (const [index, candidate] of candidates.entries()) {
    for (const text of Array.isArray(candidate) ? candidate : [candidate]) {
      checkText(text, `candidates[${index}]`, LONGEST);
    }
  }
}

function scorer(query: string, { by, ignoreCase }: Settings): (text: string) => Scores {
  const alphabet = new Alphabet(ignoreCase);
  const read = (text: string) => {
    const characters = splitCharacters(text);
    const symbols = alphabet.encode(characters);
    return { symbols, words: by === 'text' ? [] : wordsOf(characters, symbols) };
  };
  const wanted = read(query);
  return (text) => {
    const found = read(text);
    const whole = closeness(wanted.symbols, found.symbols, alphabet.size);
    const byWord = wordScore(wanted.words, found.words, alphabet.size);
    return { score: by === 'word' ? byWord : Math.max(whole, byWord), whole };
  };
}

function wordsOf(characters: string[], symbols: number[]): number[][] {
  const words: number[][] = [];
  for (let start = 0, end = 0; end <= characters.length; end++) {
    if (IN_A_WORD.test(characters[end] ?? '')) continue;
    if (end > start) words.push(symbols.slice(start, end));
    start = end + 1;
  }
  return words;
}

/** Each wanted word takes its closest found word, and weighs as much as it is long. */
function wordScore(wanted: number[][], found: number[][], alphabetSize: number): number {
  let mean = 0;
  let weight = 0;
  for (const word of wanted) {
    let best = 0;
    for (const other of found) best = Math.max(best, closeness(word, other, alphabetSize));
    weight += word.length;
    // A running mean stays exact while the words score alike, so 0.8 meets a threshold of 0.8.
    mean += (best - mean) * (word.length / weight);
  }
  return mean;
}
