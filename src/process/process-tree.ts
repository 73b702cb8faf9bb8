import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../core/waiting.js';
import { endWithParent, HAS_GROUPS } from './watchdog.js';
import { hasOnlyZombies } from './zombies.js';

const POLL_INTERVAL = 10;
/** A process stuck in the kernel outlasts even SIGKILL. */
const KILL_TIMEOUT = 1000;

/** A child's process group, which holds the child and whatever it starts. */
export class ProcessTree {
  readonly #child: ChildProcess;
  readonly #id: number;
  readonly #forget: () => void;
  #gone = false;
  #stopped: Promise<void> | undefined;

  constructor(child: ChildProcess) {
    this.#child = child;
    this.#id = child.pid as number;
    this.#forget = endWithParent(this.#id, () => this.#send('SIGKILL'));
  }

  /** Once the group is seen empty it is never signalled again, since its id may be reused. */
  isAlive(): boolean {
    return this.#send(0);
  }

  stop(killAfter: number): Promise<void> {
    this.#stopped ??= this.#stop(killAfter);
    return this.#stopped;
  }

  async #stop(killAfter: number): Promise<void> {
    await this.#sendAndWait('SIGTERM', killAfter);
    await this.#sendAndWait('SIGKILL', KILL_TIMEOUT);
    this.#giveUp();
  }

  async #sendAndWait(signal: NodeJS.Signals, timeout: number): Promise<void> {
    const deadline = now() + timeout;
    this.#send(signal);
    while (this.isAlive() && now() < deadline) {
      if (this.#childHasEnded && hasOnlyZombies(this.#id)) return;
      await sleep(POLL_INTERVAL);
    }
  }

  get #childHasEnded(): boolean {
    return this.#child.exitCode !== null || this.#child.signalCode !== null;
  }

  #send(signal: NodeJS.Signals | 0): boolean {
    if (this.#gone) return false;
    // An id is given out again only once its group is empty.
    const reused = this.#childHasEnded && tryKill(this.#id, 0);
    if (!reused && (HAS_GROUPS ? tryKill(-this.#id, signal) : this.#child.kill(signal))) {
      return true;
    }
    this.#giveUp();
    return false;
  }

  #giveUp(): void {
    if (!this.#gone) this.#forget();
    this.#gone = true;
  }
}

/** False if there is no such process that this one may signal. Signal 0 only asks. */
function tryKill(id: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(id, signal);
  } catch {
    return false;
  }
}
