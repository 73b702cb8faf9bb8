import { Allowance } from './allowance.js';
import { Batches } from './batches.js';
import type { Context, Payload, Result, Run } from './payload.js';

/** A `field` is an object's, or a fixed item of a tuple. The input decides the number of the others. */
export type Role = 'field' | 'repeated' | 'key';

/** zod starts all items before a container's run returns, so an item finds its container here. */
export const running: { container: ContainerRun | undefined } = { container: undefined };

/** One run of a list, record or object. It skips items after many issues, and batches async ones. */
export class ContainerRun {
  readonly #payload: Payload;
  readonly #input: unknown;
  readonly #allowance: Allowance;
  #batches: Batches | undefined;
  #issuesSeen = 0;
  /** How many items at the end of a list are left to `#takeOver`. */
  #takenOver = 0;

  constructor(payload: Payload, outer: ContainerRun | undefined) {
    this.#payload = payload;
    this.#input = payload.value;
    this.#allowance = new Allowance(outer ? outer.#allowance : undefined);
  }

  /** The result of an item that is skipped or has to wait. `undefined` if it may start now. */
  holdBack(run: Run, item: Payload, context: Context, role: Role): Result | undefined {
    if (role === 'key') return this.#isSpentOnKeys() ? item : undefined;
    if (this.#takenOver > 0) {
      this.#takenOver++;
      return item;
    }
    if (!counts(item.value, role)) return undefined;
    if (this.#allowance.isSpent) return this.#allowance.skip(item);
    return this.#batches && this.#delay(this.#batches, run, item, context, role);
  }

  #delay(batches: Batches, run: Run, item: Payload, context: Context, role: Role) {
    const { value } = item;
    batches.makeRoomFor(value);
    if (!batches.earlier) return undefined;
    const output = this.#payload.value;
    if (role === 'repeated' && Array.isArray(output) && output !== this.#input) {
      return this.#takeOver(output, batches, run, context);
    }
    const later = batches.earlier.then(() => this.check(run, item, context));
    return batches.add(value, later);
  }

  /** Takes the result of an item that was not held back, and gives what zod gets of it. */
  receive(value: unknown, result: Result, context: Context, role: Role): Result {
    if (!counts(value, role)) return result;
    if (!context.async || !(result instanceof Promise)) return this.#admit(result);
    this.#batches ??= new Batches();
    return this.#batches.add(value, this.#admit(result));
  }

  /** Runs an item from outside zod's own loop. */
  check(run: Run, item: Payload, context: Context): Result {
    if (this.#allowance.isSpent) return this.#allowance.skip(item);
    const outer = running.container;
    running.container = this;
    try {
      return this.#admit(run(item, context));
    } finally {
      running.container = outer;
    }
  }

  #admit(result: Result): Result {
    if (result instanceof Promise) return this.#admitLater(result);
    return result.issues.length === 0 ? result : this.#allowance.admit(result);
  }

  /** Apart from `#admit`, so that an item that is not async allocates no closure. */
  #admitLater(result: Promise<Payload>): Promise<Payload> {
    return result.then((done) => this.#allowance.admit(done));
  }

  #isSpentOnKeys(): boolean {
    const { issues } = this.#payload;
    while (this.#issuesSeen < issues.length) {
      const issue = issues[this.#issuesSeen++];
      if (issue?.code === 'invalid_key') this.#allowance.count(issue);
    }
    return this.#allowance.isSpent;
  }

  /**
   * A list can be too long even for a waiting promise for each item. So zod copies the remaining
   * items to `output` unchecked, and waits for the first of them while this checks them all.
   */
  async #takeOver(output: unknown[], batches: Batches, run: Run, context: Context) {
    this.#takenOver = 1;
    await batches.earlier;
    const input = this.#input as unknown[];
    const start = input.length - this.#takenOver;
    for (let index = start; index < input.length; index++) {
      const value = input[index];
      if (batches.makeRoomFor(value)) await batches.earlier;
      const place = (done: Payload) => {
        output[index] = done.value;
        for (const issue of done.issues) {
          this.#payload.issues.push({ ...issue, path: [index, ...(issue.path ?? [])] });
        }
        return done;
      };
      const result = this.check(run, { value, issues: [] }, context);
      batches.add(value, result instanceof Promise ? result.then(place) : place(result));
    }
    await batches.finished();
    return { value: output[start], issues: [] };
  }
}

/** zod may forgive an absent field and retry a key, so their issues do not prove a failure. */
function counts(value: unknown, role: Role): boolean {
  return role === 'repeated' || (role === 'field' && value !== undefined);
}
