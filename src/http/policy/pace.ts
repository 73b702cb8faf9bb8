import { now } from '../../core/waiting.js';

const SAMPLES = 32;
/** Fewer say too little to refuse a request while nothing has gone wrong. */
const FEWEST_SAMPLES = 8;
const MARGIN = 1.25;

/**
 * Learns how much time a request needs. In a queue that keeps growing, each request would
 * otherwise be sent just before its time is up, and the server would work for nobody.
 *
 * `period` is always the whole time that the request in question was given.
 */
export class Pace {
  readonly #durations: number[] = [];
  #count = 0;
  #overloadedUntil = 0;

  answered(duration: number): void {
    this.#durations[this.#count++ % SAMPLES] = duration;
  }

  /** The queue has cost a request its time. For one period, `needed` is cautious. */
  overloaded(period: number): void {
    this.#overloadedUntil = Math.max(this.#overloadedUntil, now() + period);
  }

  /** A request was sent after a wait, and timed out. The next ones get twice its time. */
  sentTooLate(duration: number, period: number): void {
    this.overloaded(period);
    // One that merely hangs must not make the whole queue look hopeless.
    this.answered(2 * Math.min(duration, this.#ample(period)));
  }

  /** The least time that a request must have left to be worth sending. */
  needed(period: number, othersWait: boolean): number {
    const overloaded = now() < this.#overloadedUntil;
    const isKnown = overloaded || this.#count >= FEWEST_SAMPLES;
    const fastest = Math.min(...this.#durations);
    // Requests that take longer than this one's whole period are of another kind.
    const least = Math.max(isKnown && fastest < period ? fastest : 0, period / 100);
    // Caution pays only if the slot goes to another request.
    return overloaded && othersWait ? Math.max(least, this.#ample(period)) : least;
  }

  #ample(period: number): number {
    return Math.min(Math.max(MARGIN * Math.max(...this.#durations), period / 20), period * 0.9);
  }
}
