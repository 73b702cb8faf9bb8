import { callerless } from '../../core/stack.js';
import { deferred, now, onAbort } from '../../core/waiting.js';
import { Connection } from '../driver/connection.js';
import { addressOf, type Endpoint, type Host } from '../driver/endpoint.js';
import type { Pooler } from '../driver/pooler.js';
import { connectionError } from '../driver/translate.js';
import { DatabaseError } from '../errors.js';
import type { Opening } from './opening.js';
import type { Roles } from './roles.js';

/** How long a host may take before the next one is tried beside it. */
const HEAD_START = 500;

/**
 * Opens a connection to a host that suits the pool, beginning with the last one that did. A silent
 * host keeps its chance, and does not use up the time of the others.
 */
export class Dialer {
  readonly #endpoint: Endpoint;
  readonly #roles: Roles;
  readonly #pooler: Pooler;
  #first = 0;

  constructor(endpoint: Endpoint, roles: Roles, pooler: Pooler) {
    this.#endpoint = endpoint;
    this.#roles = roles;
    this.#pooler = pooler;
  }

  /** `learn` asks a host what the pool must know. Until it has answered, the others may still win. */
  async dial(
    opening: Opening,
    learn: (connection: Connection) => Promise<void>,
  ): Promise<Connection> {
    const { timeout, signal } = opening;
    const { hosts, embedded } = this.#endpoint;
    const untried = hosts.map((_, step) => (this.#first + step) % hosts.length);
    const chosen = deferred<Connection>();
    const opened: Connection[] = [];
    const failures: { address: string; error: Error }[] = [];
    let unsettled = hosts.length;
    let second: Connection | undefined;
    let winner: Connection | undefined;
    let ended = false;

    // A failure to make the options, as in the password function, is not that of a host.
    const tryNext = (): void => void tryHost().catch(chosen.reject);
    const tryHost = async () => {
      const index = untried.shift();
      if (index === undefined || ended) return;
      const config = await (hosts[index] as Host)();
      if (ended) return;
      try {
        const connection = new Connection(config, embedded, this.#pooler);
        opened.push(connection);
        await connection.open();
        opening.heldBack = !ended;
        await learn(connection);
        const fit = this.#roles.fit(connection.facts);
        if (fit === 'no') throw new Error(this.#roles.complaint(connection.facts));
        if (fit === 'yes') {
          this.#first = index;
          return chosen.resolve(connection);
        }
        if (!second || (second.facts.standby && !connection.facts.standby)) second = connection;
      } catch (error) {
        const { host, port } = addressOf(config);
        failures.push({ address: `${host}:${port}`, error: connectionError(error) });
      }
      if (--unsettled > 0) tryNext();
      else if (second) chosen.resolve(second);
      else chosen.reject(noHostSuits(failures));
    };

    const compromiseAt = now() + timeout / 2;
    const stopWaiting = () =>
      second && now() >= compromiseAt ? chosen.resolve(second) : tryNext();
    const headStart = Math.min(HEAD_START, timeout / (2 * hosts.length));
    const stagger = hosts.length > 1 ? setInterval(stopWaiting, headStart) : undefined;
    const unsubscribe = onAbort(signal, () => chosen.reject(signal.reason));
    try {
      tryNext();
      winner = await chosen.promise;
      return winner;
    } finally {
      ended = true;
      opening.heldBack = false;
      clearInterval(stagger);
      unsubscribe();
      for (const connection of opened) if (connection !== winner) void connection.retire();
    }
  }
}

function noHostSuits(failures: readonly { address: string; error: Error }[]): Error | undefined {
  if (failures.length === 1) return failures[0]?.error;
  const reasons = failures.map(
    ({ address, error }) => `${address}: ${error.message.replace(/^The database is \w+: /, '')}`,
  );
  const cause = new AggregateError(failures.map(({ error }) => error));
  const message = `No host of the database can be used. ${reasons.join('; ')}`;
  return callerless(new DatabaseError('DATABASE_UNAVAILABLE', message, { cause }));
}
