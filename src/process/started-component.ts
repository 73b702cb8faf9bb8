import { mergeSettings, type Rules, rule } from '../core/options.js';
import { deferred, onAbort, within } from '../core/waiting.js';
import type { Child, Ending } from './child.js';
import type { Component, WaitForLineOptions, WaitOptions } from './component.js';
import { ProcessError, QUOTED_LINES, quoteLines } from './errors.js';
import { describeEnding, type Failure, failureOf } from './failure.js';
import { type Entry, History } from './history.js';
import {
  describePattern,
  type LinePattern,
  matches,
  patternRule,
  patternsRule,
} from './patterns.js';
import type { Settings } from './settings.js';
import type { LogLine } from './shared-log.js';
import { assertAllowed, type Verdict } from './verdict.js';

interface Wait {
  timeout: number;
  signal?: AbortSignal;
}

interface LineWait extends Wait {
  failOn: readonly LinePattern[];
  after?: LogLine;
}

const waitDefaults: Wait = { timeout: 30_000 };
const waitRules: Rules<Wait> = { timeout: rule.duration(), signal: rule.optional(rule.signal) };
const lineWaitRules: Rules<LineWait> = {
  ...waitRules,
  failOn: patternsRule,
  after: rule.check('a line of the log', (given) => Number.isInteger((given as LogLine)?.index)),
};

export class StartedComponent implements Component {
  readonly name: string;
  readonly pid: number;
  readonly #child: Child;
  readonly #settings: Settings;
  readonly #verdict: Verdict;
  readonly #history: History;
  readonly #readers = new Set<(entry: Entry) => void>();
  #ending: Ending | undefined;

  constructor(name: string, child: Child, settings: Settings, verdict: Verdict) {
    this.name = name;
    this.pid = child.pid;
    this.#child = child;
    this.#settings = settings;
    this.#verdict = verdict;
    this.#history = new History(settings.maxOutput);
    void child.ended.then((ending) => {
      this.#ending = ending;
      const { interruption } = ending;
      if (interruption && !settings.signal?.aborted) verdict.fail(interruption.error);
    });
    Object.freeze(this);
  }

  get running(): boolean {
    return !this.#ending;
  }

  get droppedLines(): number {
    return this.#history.dropped;
  }

  add(entry: Entry): void {
    this.#history.add(entry);
    for (const read of this.#readers) read(entry);
  }

  lines(): LogLine[] {
    return this.#history.entries().map(({ line }) => line);
  }

  async waitForLine(pattern: LinePattern, options?: WaitForLineOptions): Promise<LogLine> {
    const wanted = this.#child.mask(describePattern(patternRule(pattern, 'pattern')));
    const wait = mergeSettings(lineWaitRules, { ...waitDefaults, failOn: [] }, options);
    const found = deferred<LogLine>();
    const read = (entry: Entry) => {
      if (entry.line.index <= (wait.after?.index ?? -1)) return;
      try {
        assertAllowed(wait.failOn, entry);
        if (!matches(pattern, entry.raw)) return;
        found.resolve(entry.line);
      } catch (error) {
        found.reject(error);
      }
      this.#readers.delete(read);
    };
    this.#readers.add(read);
    for (const entry of this.#history.entries()) if (this.#readers.has(read)) read(entry);
    void this.#child.ended.then((ending) => {
      if (!this.#readers.has(read)) return;
      const problem = `${describeEnding(ending)} without ${wanted}`;
      const { interruption } = ending;
      found.reject(interruption ? interruption.error : this.#error(['PROCESS_EXITED', problem]));
    });
    try {
      return await this.#wait(found.promise, wait, `write ${wanted}`);
    } finally {
      this.#readers.delete(read);
    }
  }

  async waitForExit(options?: WaitOptions): Promise<number> {
    const wait = mergeSettings(waitRules, waitDefaults, options);
    const ending = await this.#wait(this.#child.ended, wait, 'exit');
    if (ending.interruption) throw ending.interruption.error;
    const failure = failureOf(ending, this.#settings);
    if (failure) throw this.#error(failure);
    return ending.exitCode as number;
  }

  async stop(): Promise<void> {
    await this.#child.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** The group's failure comes before any other outcome. */
  async #wait<Value>(work: Promise<Value>, { timeout, signal }: Wait, action: string) {
    const outcome = deferred<Value>();
    work.then(outcome.resolve, outcome.reject);
    const unsubscribe = onAbort(this.#verdict.signal, () => outcome.reject(undefined));
    if (this.#verdict.signal.aborted) outcome.reject(undefined);
    const expire = () => {
      throw this.#error(['PROCESS_TIMEOUT', `did not ${action} within ${timeout} ms`]);
    };
    try {
      return await within(outcome.promise, timeout, expire, signal);
    } finally {
      unsubscribe();
      this.#verdict.check();
    }
  }

  #error([code, problem]: Failure): ProcessError {
    const lines = this.lines();
    const textOf = (wanted: LogLine['stream']) =>
      lines.flatMap(({ stream, text }) => (stream === wanted ? `${text}\n` : [])).join('');
    const { dropped } = this.#history;
    const note = dropped > 0 ? ` Its first ${dropped} lines were dropped; see maxOutput.` : '';
    const quoted = quoteLines(lines.slice(-QUOTED_LINES).map(({ text }) => text));
    return new ProcessError(code, `${this.name} ${problem}.${note}${quoted}`, {
      exitCode: this.#ending?.exitCode,
      signal: this.#ending?.signal,
      stdout: textOf('stdout'),
      stderr: textOf('stderr'),
      truncated: dropped > 0 || lines.some(({ truncated }) => truncated),
    });
  }
}
