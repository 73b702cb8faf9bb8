import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import { types } from 'node:util';
import { deferred, ignore, onAbort, within } from '../core/waiting.js';
import { redactText } from '../log/secrets.js';
import { launch } from './launch.js';
import { LineSplitter, type OutputLine } from './lines.js';
import { type Mask, maskFor } from './masking.js';
import { ProcessTree } from './process-tree.js';
import { environmentOf, type Invocation, type Settings } from './settings.js';

/** Input up to this size fits in the pipe, so nobody can tell whether it was read. */
const PIPE_BYTES = 65_536;
/** Waits for output are counted in turns, so that a blocked event loop does not use them up. */
const TURN = 25;
const TURNS_AFTER_EXIT = 40;
const TURNS_AFTER_STOP = 10;

export interface Ending {
  readonly exitCode: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly inputUnread: boolean;
  readonly outputOpen: boolean;
  /** The signal's reason, or what the user's `onLine` or logger threw. */
  readonly interruption: { readonly error: unknown } | undefined;
}

interface Listener {
  chunk?(stream: OutputLine['stream'], chunk: Buffer): void;
  /** Not masked. */
  line(line: OutputLine): void;
}

/** One started program, from its first byte of output until nothing of it is left. */
export class Child {
  readonly name: string;
  readonly pid: number;
  readonly mask: Mask;
  /** Never rejects. All lines come before it. */
  readonly ended: Promise<Ending>;
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #settings: Settings;
  readonly #tree: ProcessTree;
  readonly #stopped = deferred();
  #inputUnread = false;
  #interruption: Ending['interruption'];

  /** As with `launch`, only a failure is a promise. `listener` is first called in a later tick. */
  static start(invocation: Invocation, listener: Listener): Child | Promise<never> {
    invocation.settings.signal?.throwIfAborted();
    const env = environmentOf(invocation.settings);
    const mask = maskFor(invocation, env);
    const started = launch(invocation, env);
    return started instanceof Promise ? started : new Child(started, invocation, mask, listener);
  }

  private constructor(
    started: ChildProcessWithoutNullStreams,
    { program, settings }: Invocation,
    mask: Mask,
    listener: Listener,
  ) {
    this.#tree = new ProcessTree(started);
    this.#process = started.on('error', ignore);
    this.#settings = settings;
    this.name = redactText(program);
    this.pid = started.pid as number;
    this.mask = mask;
    this.#writeInput();
    this.ended = this.#end(
      Promise.all([this.#read('stdout', listener), this.#read('stderr', listener)]),
    );
  }

  stop(): Promise<Ending> {
    void this.#tree.stop(this.#settings.killAfter).then(this.#stopped.resolve);
    return this.ended;
  }

  /** Lets this process exit while the child runs. */
  unref(): void {
    const { stdin, stdout, stderr } = this.#process;
    for (const handle of [this.#process, stdin, stdout, stderr]) (handle as Socket).unref();
  }

  readonly #interrupt = (error: unknown) => {
    this.#interruption ??= { error };
    void this.stop();
  };

  #writeInput(): void {
    const { input } = this.#settings;
    const stdin = this.#process.stdin.on('error', ignore);
    if (!input) return;
    this.#inputUnread = input.bytes.length > PIPE_BYTES;
    // A write that the child's exit cut short is called back with no error.
    stdin.write(input.bytes, (error) => {
      if (!error && !stdin.destroyed) this.#inputUnread = false;
    });
    stdin.end();
  }

  #read(stream: OutputLine['stream'], listener: Listener): Promise<void> {
    const lines = new LineSplitter((text, truncated) => {
      listener.line({ stream, text, truncated });
      this.#report({ stream, text, truncated });
    });
    const pipe = this.#process[stream].on('error', this.#interrupt);
    pipe.on('data', (chunk: Buffer) => {
      listener.chunk?.(stream, chunk);
      lines.write(chunk);
      // One chunk a turn, or endless output would hold up timers and other children.
      pipe.pause();
      setImmediate(() => pipe.resume());
    });
    return new Promise((resolve) => pipe.on('close', () => resolve(lines.end())));
  }

  #report({ stream, text, truncated }: OutputLine): void {
    const { logger, onLine } = this.#settings;
    if (!logger && !onLine) return;
    try {
      const shown = this.mask(text, truncated);
      const fields = { program: this.name, childPid: this.pid, stream };
      logger?.info(truncated ? { ...fields, truncated } : fields, shown);
      const result: unknown = onLine?.({ stream, text: shown, truncated });
      if (types.isPromise(result)) result.catch(this.#interrupt);
    } catch (error) {
      this.#interrupt(error);
    }
  }

  async #end(outputClosed: Promise<unknown>): Promise<Ending> {
    const { signal, killAfter } = this.#settings;
    const unsubscribe = onAbort(signal, () => this.#interrupt(signal?.reason));
    const exited = new Promise((resolve) => this.#process.on('exit', resolve));
    await Promise.race([exited, this.#stopped.promise]);
    const closed = Promise.all([exited, outputClosed]);
    const outputOpen = !(await this.#drain(closed, TURNS_AFTER_EXIT));
    await this.#tree.stop(killAfter);
    // What has only now ended may have left its last lines in the pipes.
    await this.#drain(closed, TURNS_AFTER_STOP);
    const { stdin, stdout, stderr, exitCode, signalCode } = this.#process;
    for (const pipe of [stdin, stdout, stderr]) pipe.destroy();
    this.#process.unref();
    await outputClosed;
    unsubscribe();
    return {
      exitCode,
      signal: signalCode,
      inputUnread: this.#inputUnread,
      outputOpen,
      interruption: this.#interruption,
    };
  }

  /** Whether the output was closed in time. */
  async #drain(closed: Promise<unknown>, turns: number): Promise<boolean> {
    for (let turn = 0; turn < turns; turn++) {
      // Notices an empty group before its id can be reused.
      this.#tree.isAlive();
      if (await within(closed, TURN, ignore)) return true;
    }
    return false;
  }
}
