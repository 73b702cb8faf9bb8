import type { Duration } from '../../core/duration.js';
import { now } from '../../core/waiting.js';

export interface CircuitBreakerOptions {
  /** The failures in a row, of requests to one origin, that open its circuit. Default: 5. */
  failures?: number | undefined;
  /** How long an open circuit refuses requests before it lets one through. Default: 30 s. */
  resetAfter?: Duration | undefined;
}

export interface BreakerSettings {
  readonly failures: number;
  readonly resetAfter: number;
}

/**
 * What a request showed about its origin. An aborted request shows nothing, and one that timed out
 * early counts as a `share` of a failure, below 1.
 */
export type Health = 'healthy' | 'failing' | 'unknown' | { readonly share: number };
/** Returns true if this has opened the circuit. */
export type RecordHealth = (health: Health) => boolean;

interface Circuit {
  failures: number;
  /** `undefined` while the circuit is closed. */
  openUntil: number | undefined;
  probing: boolean;
}

const MOST_ORIGINS = 1000;

/** One circuit for each origin that is failing. A healthy origin takes no memory. */
export class Breaker {
  readonly #settings: BreakerSettings;
  readonly #circuits = new Map<string, Circuit>();

  constructor(settings: BreakerSettings) {
    this.#settings = settings;
  }

  refuses(origin: string): boolean {
    const circuit = this.#circuits.get(origin);
    return circuit?.openUntil !== undefined && (circuit.probing || now() < circuit.openUntil);
  }

  /** For a request that `refuses` has just let through. Call the result once, with its outcome. */
  admit(origin: string): RecordHealth {
    const circuit = this.#circuits.get(origin);
    if (circuit?.openUntil === undefined) return (health) => this.#count(origin, health);
    circuit.probing = true;
    return (health) => {
      circuit.probing = false;
      if (health === 'healthy') this.#circuits.delete(origin);
      return health === 'failing' && this.#fail(origin, circuit);
    };
  }

  #count(origin: string, health: Health): boolean {
    const circuit = this.#circuits.get(origin);
    // Only the probe can close an open circuit, not a request from before it opened.
    if (health === 'unknown' || circuit?.openUntil !== undefined) return false;
    if (health === 'healthy') {
      this.#circuits.delete(origin);
      return false;
    }
    const share = health === 'failing' ? 1 : health.share;
    const counted = circuit ?? { failures: 0, openUntil: undefined, probing: false };
    return this.#fail(origin, counted, share);
  }

  #fail(origin: string, circuit: Circuit, share = 1): boolean {
    const { failures, resetAfter } = this.#settings;
    circuit.failures += share;
    if (circuit.failures >= failures) circuit.openUntil = now() + resetAfter;
    // A map keeps the order of insertion, so its first origin is the one that failed longest ago.
    this.#circuits.delete(origin);
    this.#circuits.set(origin, circuit);
    if (this.#circuits.size > MOST_ORIGINS) {
      this.#circuits.delete(this.#circuits.keys().next().value as string);
    }
    return circuit.openUntil !== undefined;
  }
}
