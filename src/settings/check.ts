import type { Variable } from './variables.js';

export type Written = Pick<Variable, 'key' | 'text' | 'form' | 'doubted'>;

/** How a value is read. */
export interface Reading {
  readonly secret: boolean;
  readonly expand: boolean;
  /** Whether a variable of this name is set or declared. */
  isKnown(name: string): boolean;
}

/** Looks for one kind of fault in a value. */
export type Check = (written: Written, reading: Reading, isList: boolean) => Finding | undefined;

/** `mark` is the text that should not be in the value. `message` never quotes the value. */
type Finding = readonly [mark: string, message: string];
