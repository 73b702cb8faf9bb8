import { Queue } from '../../core/queue.js';
import { afterStack, now } from '../../core/waiting.js';
import { Pace } from './pace.js';

/** A request that wants a slot. */
export interface Applicant {
  /** When it times out. */
  readonly expiresAt: number;
  /** The whole time that it was given. */
  readonly period: number;
  start(): void;
  /** The queue is full, or has left it too little time. */
  refuse(why: 'full' | 'late'): void;
}

/** A request's place, from joining the queue until its body has ended. */
export class Turn {
  state: 'queued' | 'running' | 'over' = 'queued';
  readonly queuedAt = now();
  startedAt = this.queuedAt;

  constructor(readonly applicant: Applicant) {}
}

/** Lets a number of requests run at once, and the others in the order in which they came. */
export class Limiter {
  readonly #waiting = new Queue<Turn>();
  readonly #pace = new Pace();
  #free: number;

  constructor(limit: number) {
    this.#free = limit;
  }

  /** Starts or refuses the request, now or later. Pair it with `leave`, even if neither came. */
  enter(turn: Turn, maxQueued: number): void {
    if (this.#free > 0) {
      this.#free--;
      turn.state = 'running';
      turn.applicant.start();
    } else if (this.#waiting.size < maxQueued) {
      this.#waiting.push(turn);
    } else {
      turn.state = 'over';
      turn.applicant.refuse('full');
    }
  }

  answered(turn: Turn): void {
    this.#pace.answered(now() - turn.startedAt);
  }

  timedOut({ state, applicant: { period }, queuedAt, startedAt }: Turn): void {
    if (state === 'queued') this.#pace.overloaded(period);
    // After a short wait, the fault is the server's.
    else if (startedAt - queuedAt > period / 10) this.#pace.sentTooLate(now() - startedAt, period);
  }

  leave(turn: Turn): void {
    const { state } = turn;
    turn.state = 'over';
    if (state === 'queued') this.#waiting.delete(turn);
    else if (state === 'running') this.#passSlotOn();
  }

  /** Calls back later: undici's parser may be on the stack, and failures must not recurse. */
  #passSlotOn(): void {
    for (let turn = this.#waiting.shift(); turn; turn = this.#waiting.shift()) {
      const { applicant } = turn;
      const time = now();
      if (
        applicant.expiresAt - time >
        this.#pace.needed(applicant.period, this.#waiting.size > 0)
      ) {
        turn.state = 'running';
        turn.startedAt = time;
        afterStack(() => applicant.start());
        return;
      }
      turn.state = 'over';
      this.#pace.overloaded(applicant.period);
      afterStack(() => applicant.refuse('late'));
    }
    this.#free++;
  }
}
