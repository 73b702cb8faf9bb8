import type { ChildProcess } from 'node:child_process';
import { now, sleep } from '../core/waiting.js';
import { endWithParent, HAS_GROUPS } from './watchdog.js';

const POLL_INTERVAL = 10;
/** A zombie, or a process stuck in the kernel, outlasts even SIGKILL. */
const KILL_TIMEOUT = 1000;

/** A child's process group, which holds the child and whatever it starts. */
export class ProcessTree {
  readonly #child: ChildProcess;
  readonly #forget: () => void;
  #gone = false;
  #stopped: Promise<void> | undefined;

  constructor(child: ChildProcess) {
    this.#child = child;
    this.#forget = endWithParent(child.pid as number, () => this.#send('SIGKILL'));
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
    while (this.isAlive() && now() < deadline) await sleep(POLL_INTERVAL);
  }

  #send(signal: NodeJS.Signals | 0): boolean {
    if (this.#gone) return false;
    try {
      const child = this.#child;
      if (HAS_GROUPS ? process.kill(-(child.pid as number), signal) : child.kill(signal)) {
        return true;
      }
    } catch {
      // No process is left in the group that this one may signal.
    }
    this.#giveUp();
    return false;
  }

  #giveUp(): void {
    if (!this.#gone) this.#forget();
    this.#gone = true;
  }
}
