import { brand } from '../core/copies.js';
import { ClosedError, OptionError } from '../core/errors.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { Child } from './child.js';
import type { Component } from './component.js';
import { type Executable, invocationOf } from './executable.js';
import type { OutputLine } from './lines.js';
import { type LinePattern, patternsRule } from './patterns.js';
import { formatLine, type LogLine, type LogOutput, SharedLog } from './shared-log.js';
import { StartedComponent } from './started-component.js';
import { assertAllowed, Verdict } from './verdict.js';

export interface ProcessGroupOptions {
  /** Gets the prefixed log as it comes, and is never closed. Default: nothing is written. */
  output?: { write(text: string): unknown } | undefined;
  /**
   * A matching line from any component fails every wait. If no wait or `check()` has reported the
   * line, `close()` rejects. Default: none.
   */
  failOn?: LinePattern | readonly LinePattern[] | undefined;
}

interface GroupSettings {
  output?: LogOutput;
  failOn: readonly LinePattern[];
}

const rules: Rules<GroupSettings> = {
  output: rule.withMethods('a stream', 'write'),
  failOn: patternsRule,
};

const nameRule = rule.check<string>(
  'a name on one line',
  (given) => typeof given === 'string' && /^\P{Cc}+$/u.test(given),
);

/**
 * Runs long-lived programs, such as the servers of an integration test. They share one log, and
 * stop when the group is closed.
 *
 * @example
 * ```ts
 * import { Executable, ProcessGroup } from 'plinthkit/process';
 *
 * await using group = new ProcessGroup({ output: process.stderr, failOn: 'FATAL' });
 * const server = await group.start('api', new Executable('node').command('api.js'));
 * await server.waitForLine(/listening/);
 * ```
 * @throws `OptionError` when an option is unknown or invalid.
 */
export class ProcessGroup implements AsyncDisposable {
  readonly #components: StartedComponent[] = [];
  readonly #verdict = new Verdict();
  readonly #forbidden: readonly LinePattern[];
  readonly #log: SharedLog;
  #closed: Promise<void> | undefined;

  constructor(options?: ProcessGroupOptions) {
    const { output, failOn } = mergeSettings(rules, { failOn: [] }, options);
    this.#forbidden = failOn;
    this.#log = new SharedLog(output, this.#verdict.fail);
    Object.freeze(this);
  }

  /**
   * Starts a program as a component, without waiting for it to be ready; use `waitForLine` for
   * that. A component keeps this process alive only while you wait for it.
   *
   * @throws `ProcessError` with `PROCESS_NOT_FOUND`, `PROCESS_BAD_CWD` or `PROCESS_NOT_STARTED`
   *   when the program cannot start.
   * @throws `OptionError` when a running component has that name, or `ClosedError` after `close()`.
   */
  async start(name: string, executable: Executable): Promise<Component> {
    nameRule(name, 'name');
    const invocation = invocationOf(executable);
    if (this.#closed) throw new ClosedError('ProcessGroup');
    if (this.#components.some((other) => other.running && other.name === name)) {
      throw new OptionError('name', `a component called "${name}" is running already`);
    }
    const child = Child.start(invocation, { line: (line) => record(line) });
    if (!(child instanceof Child)) return child;
    const component = new StartedComponent(name, child, invocation.settings, this.#verdict);
    const record = (raw: OutputLine) => {
      const line = this.#log.add(name, { ...raw, text: child.mask(raw.text, raw.truncated) });
      const entry = { line, raw: raw.text };
      try {
        if (!this.#verdict.signal.aborted) assertAllowed(this.#forbidden, entry);
      } catch (error) {
        this.#verdict.fail(error);
      }
      component.add(entry);
    };
    child.unref();
    this.#components.push(component);
    return component;
  }

  /** The lines that all components keep, in order of arrival. */
  lines(): LogLine[] {
    const lines = this.#components.flatMap((component) => component.lines());
    return lines.sort((one, other) => one.index - other.index);
  }

  /** The log as one string, with the time and the component's name before each line. */
  text(): string {
    const notes = this.#components
      .filter(({ droppedLines }) => droppedLines > 0)
      .map(({ name, droppedLines }) => `[${droppedLines} earlier lines of ${name} dropped]\n`);
    return notes.join('') + this.lines().map(formatLine).join('');
  }

  /** Throws a `ProcessError` with `PROCESS_FORBIDDEN_LINE` if a line has matched `failOn`. */
  check(): void {
    this.#verdict.check();
  }

  /**
   * Stops the components one by one, in reverse order of starting.
   *
   * @throws `ProcessError` with `PROCESS_FORBIDDEN_LINE` when a line has matched `failOn`, and no
   *   wait or `check()` has reported it.
   */
  async close(): Promise<void> {
    this.#closed ??= this.#stopAll();
    await this.#closed;
    this.#verdict.checkUnreported();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #stopAll(): Promise<void> {
    for (const component of this.#components.toReversed()) await component.stop();
    this.#log.reportSkipped();
  }
}
brand(ProcessGroup, 'ProcessGroup');
