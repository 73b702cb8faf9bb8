import { OWN_MESSAGES } from '../catalog.js';
import type { Payload } from './payload.js';

/** Well above the 100 that are listed, since a union holds issues of each option and lists few. */
export const MOST_HELD = 1000;
const STEPS_PER_ISSUE = 4;

/**
 * Limits the issues that one run of a list, record or object holds. It drops nothing until an item
 * has failed, so it never changes whether the input is valid.
 */
export class Allowance {
  #held: number;
  #hasFailed = false;
  #isCut = false;

  /** What the containers around this one hold counts too. */
  constructor(outer?: Allowance) {
    this.#held = outer ? outer.#held : 0;
  }

  get isSpent(): boolean {
    return this.#hasFailed && this.#held > MOST_HELD;
  }

  count(issue: Nested): void {
    this.#held += weightOf(issue, MOST_HELD);
    this.#hasFailed = true;
  }

  /** An item's result, with those of its issues that fit. */
  admit(result: Payload): Payload {
    const { issues } = result;
    let kept = 0;
    while (kept < issues.length && !this.isSpent) this.count(issues[kept++] as Nested);
    if (kept === issues.length) return result;
    issues.length = kept;
    return this.skip(result);
  }

  /** The first skipped item gets an issue that aborts, so that no refinement sees unchecked items. */
  skip(item: Payload): Payload {
    if (this.#isCut) return item;
    this.#isCut = true;
    const messageKey = 'validation.too_many_issues';
    const message = OWN_MESSAGES[messageKey];
    const params = { messageKey };
    item.issues.push({ code: 'custom', message, params, input: undefined, continue: false });
    return item;
  }
}

interface Nested {
  readonly path?: readonly unknown[];
  readonly errors?: unknown;
  readonly issues?: unknown;
}

/** Counts the issues inside a union's too, and a long path as several issues. */
function weightOf({ path, errors, issues }: Nested, most: number): number {
  let weight = 1 + (path?.length ?? 0) / STEPS_PER_ISSUE;
  const inner = errors ?? issues;
  for (const issue of Array.isArray(inner) ? inner.flat() : []) {
    if (weight > most) break;
    weight += weightOf(Object(issue), most - weight);
  }
  return weight;
}
