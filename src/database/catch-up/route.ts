import { ClosedError } from '../../core/errors.js';
import type { AmbientLoad } from '../../core/loads.js';
import { anySignal, ignore, now, within } from '../../core/waiting.js';
import { beginOnReplica, type Lent } from '../session/begin.js';
import type { State } from '../state.js';
import { storedLoad, warnOnce } from './guarantee.js';
import { beginIfCaughtUp } from './replica-check.js';
import type { Position } from './wal.js';

/** How long a load waits for the primary, since a replica can answer it too. */
const PATIENCE = 1000;
/** A primary that has been silent still gets this long, so that its return is noticed at once. */
const SHORTEST_WAIT = 50;
const NOT_STORED =
  'The primary is down or its pool is full, so a cached function read a replica that may lag. Its result is not stored';

/** Finds a server that has every earlier commit: a replica that has caught up, or else the primary. */
export class CaughtUpRoute {
  readonly #state: State;
  readonly #signal: AbortSignal | undefined;
  /** Not set for `caughtUp()`, which counts from its own call and never settles for less. */
  readonly #load: AmbientLoad | undefined;
  readonly #patientUntil: number;
  #position: Position | undefined;

  constructor(state: State, signal: AbortSignal | undefined) {
    const { shared, settings } = state;
    this.#state = state;
    this.#signal = signal;
    this.#load = settings.caughtUp ? undefined : storedLoad();
    const since = shared.positions?.unansweredSince ?? now();
    this.#patientUntil = since + Math.min(PATIENCE, settings.connectTimeout);
  }

  /** On a replica, the transaction has begun. */
  async find(): Promise<Lent> {
    this.#signal?.throwIfAborted();
    const { replicas } = this.#state.shared;
    replicas.probe();
    if (replicas.all.some(({ healthy }) => healthy)) {
      const wait = Math.max(this.#patientUntil - now(), SHORTEST_WAIT);
      await within(this.#learnPosition(), wait, ignore, this.#signal);
    }
    return (await this.#caughtUpReplica()) ?? (await this.#primaryOrReplica());
  }

  async #learnPosition(): Promise<void> {
    const { shared, settings } = this.#state;
    const answer = await shared.positions?.get(settings.connectTimeout, this.#load);
    if (answer === 'refused') warnOnce(this.#state, 'primaryRefused');
    else this.#position = answer;
  }

  async #caughtUpReplica(): Promise<Lent | undefined> {
    if (!this.#position) return undefined;
    const check = { state: this.#state, position: this.#position, signal: this.#signal };
    return beginOnReplica(check.state, check.signal, beginIfCaughtUp.bind(undefined, check));
  }

  /** The caller may itself hold the primary's last connection, so the replicas keep their chance. */
  async #primaryOrReplica(): Promise<Lent> {
    const { shared, settings } = this.#state;
    const pool = shared.primary;
    const unwanted = new AbortController();
    const lent = pool.acquire(settings, anySignal(this.#signal, unwanted.signal));
    if (!(lent instanceof Promise)) return { pool, connection: lent };
    let found: Lent | undefined;
    try {
      for (let wait = SHORTEST_WAIT; !found; wait = Math.min(wait * 2, PATIENCE / 2)) {
        const connection = await within(lent, wait, ignore);
        found = connection ? { pool, connection } : await this.#caughtUpReplica();
        if (!found && now() >= this.#patientUntil) found = await this.#anyReplica();
      }
    } catch (error) {
      if (this.#signal?.aborted || error instanceof ClosedError) throw error;
      found = await this.#anyReplica(error);
      if (!found) throw error;
    } finally {
      if (found?.pool !== pool) {
        unwanted.abort();
        lent.then((connection) => pool.release(connection), ignore);
      }
    }
    return found;
  }

  /** An old row may be returned, as by any read-only session, but must never be stored. */
  async #anyReplica(err?: unknown): Promise<Lent | undefined> {
    if (!this.#load?.doNotStore) return undefined;
    const found = await beginOnReplica(this.#state, this.#signal);
    if (!found) return undefined;
    this.#load.doNotStore();
    const { shared, settings } = this.#state;
    shared.warnings.warn(settings.logger, NOT_STORED, err ? { err } : {});
    return found;
  }
}
