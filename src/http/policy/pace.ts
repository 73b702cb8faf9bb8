import { now } from '../../core/waiting.js';

const SAMPLES = 32;
/** Fewer say too little to refuse a request by. */
const FEWEST_SAMPLES = 8;
const MARGIN = 1.25;

export interface Limits {
  /** When the request times out. */
  readonly expiresAt: number;
  /** The whole time that it was given. */
  readonly period: number;
  /** It will get another attempt if it is refused. */
  readonly canRetry: boolean;
}

/**
 * Learns how fast requests come and how much time they need. In a queue that keeps growing, each
 * request would otherwise be sent just before its time is up, and the server would work for nobody.
 */
export class Pace {
  readonly #slots: number;
  readonly #durations = new Latest(SAMPLES);
  readonly #arrivals: Latest;
  #overloadedUntil = 0;
  /** How soon callers give up during the overload. */
  #patience = 0;

  constructor(slots: number) {
    this.#slots = slots;
    this.#arrivals = new Latest(Math.max(slots, FEWEST_SAMPLES));
  }

  get #isOverloaded(): boolean {
    return now() < this.#overloadedUntil;
  }

  queued(time: number): void {
    this.#arrivals.add(time);
  }

  answered(duration: number): void {
    this.#durations.add(duration);
  }

  /** The queue has cost a request its time. The overload lasts until none has for that long. */
  overloaded(patience: number): void {
    this.#patience = this.#isOverloaded ? Math.min(this.#patience, patience) : patience;
    this.#overloadedUntil = Math.max(this.#overloadedUntil, now() + patience);
  }

  idle(): void {
    this.#overloadedUntil = 0;
  }

  /** A request was sent after a wait, and timed out. The next ones get twice its time. */
  sentTooLate(duration: number, period: number): void {
    // One that merely hangs must not make the whole queue look hopeless.
    this.answered(2 * Math.min(duration, this.#ample(period)));
  }

  /** The least time that a request must have left to be worth sending. */
  needed({ period, canRetry }: Limits, queuedAt: number, othersWait: boolean): number {
    const overloaded = this.#isOverloaded;
    const { values } = this.#durations;
    const fastest = Math.min(...values);
    // The rest of a batch may be quicker than its start, so its last chance is not taken from it.
    const keepsGrowing = this.#arrivals.oldest - queuedAt > fastest;
    const mayJudge = overloaded || (values.length >= FEWEST_SAMPLES && (canRetry || keepsGrowing));
    // Requests that take longer than this one's whole period are of another kind.
    const least = Math.max(mayJudge && fastest < period ? fastest : 0, period / 100);
    // Caution pays only if the slot goes to another request.
    return overloaded && othersWait ? Math.max(least, this.#ample(period)) : least;
  }

  /**
   * Whether much newer requests come fast enough to fill the slots. Preferring them keeps waits
   * short, and so leaves time for middleware and for a caller's own signal. A batch comes all at
   * once, so none of it is outrun. Nor is a request whose attempt has done other work before it.
   */
  isOutrun({ expiresAt, period }: Limits, queuedAt: number): boolean {
    const attemptStart = expiresAt - period;
    const { oldest, values } = this.#arrivals;
    const brief = this.#patience / 10;
    if (!this.#isOverloaded || oldest - queuedAt <= brief || queuedAt - attemptStart > brief)
      return false;
    return now() - oldest < (values.length * this.#durations.mean) / this.#slots;
  }

  #ample(period: number): number {
    const slowest = Math.max(...this.#durations.values);
    return Math.min(Math.max(MARGIN * slowest, period / 20), period * 0.9);
  }
}

/** The last so many numbers. */
class Latest {
  readonly values: number[] = [];
  readonly #size: number;
  #next = 0;

  constructor(size: number) {
    this.#size = size;
  }

  get oldest(): number {
    return this.values[this.#next] ?? this.values[0] ?? 0;
  }

  get mean(): number {
    return this.values.reduce((sum, value) => sum + value, 0) / (this.values.length || 1);
  }

  add(value: number): void {
    this.values[this.#next] = value;
    this.#next = (this.#next + 1) % this.#size;
  }
}
