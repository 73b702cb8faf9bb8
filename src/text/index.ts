export { KitError, OptionError } from '../core/errors.js';
export type { CompareOptions } from './alphabet.js';
export { type CommonSubstring, longestCommonSubstring } from './common-substring.js';
export { editDistance, similarity } from './distance.js';
export { type FileNameOptions, safeFileName } from './file-name.js';
export { TextTooLongError } from './input.js';
export { allMatches, closestMatch, type Match, type MatchOptions } from './match.js';
export { findRepeats, type Repeat, type RepeatOptions } from './repeats.js';
export { type SlugOptions, slugify } from './slug.js';
