import { Queue } from '../../core/queue.js';
import { afterStack, now } from '../../core/waiting.js';
import { type Limits, Pace } from './pace.js';

/** A request that wants a slot. */
export interface Applicant extends Limits {
  start(): void;
  /** The queue is full, or has kept it too long. */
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
  readonly #pace: Pace;
  readonly #limit: number;
  #free: number;

  constructor(limit: number) {
    this.#limit = this.#free = limit;
    this.#pace = new Pace(limit);
  }

  /** Starts or refuses the request, now or later. Pair it with `leave`, even if neither came. */
  enter(turn: Turn, maxQueued: number): void {
    if (this.#free > 0) {
      this.#free--;
      turn.state = 'running';
      turn.applicant.start();
    } else if (this.#waiting.size < maxQueued) {
      this.#waiting.push(turn);
      this.#pace.queued(turn.queuedAt);
    } else {
      turn.state = 'over';
      turn.applicant.refuse('full');
    }
  }

  answered(turn: Turn): void {
    this.#pace.answered(now() - turn.startedAt);
  }

  /** The request's attempt has timed out or been aborted, perhaps in middleware after the request. */
  givenUp({ state, applicant, queuedAt, startedAt }: Turn, how: 'timeout' | 'abort'): void {
    const time = now();
    // A signal does not tell its time limit in advance.
    const patience = how === 'abort' ? time - queuedAt : applicant.period;
    // After a short wait, the fault is not the queue's.
    if (state !== 'queued' && startedAt - queuedAt <= patience / 10) return;
    this.#pace.overloaded(patience);
    if (state === 'running' && how === 'timeout')
      this.#pace.sentTooLate(time - startedAt, patience);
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
      const needed = this.#pace.needed(applicant, turn.queuedAt, this.#waiting.size > 0);
      if (applicant.expiresAt - time > needed && !this.#pace.isOutrun(applicant, turn.queuedAt)) {
        turn.state = 'running';
        turn.startedAt = time;
        afterStack(() => applicant.start());
        return;
      }
      turn.state = 'over';
      this.#pace.overloaded(applicant.period);
      afterStack(() => applicant.refuse('late'));
    }
    if (++this.#free === this.#limit) this.#pace.idle();
  }
}
