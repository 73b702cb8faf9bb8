import { brand, perRelease } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import { OptionError } from '../core/errors.js';
import { mergeSettings, refuse, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import { type Argument, appendWords, kebabCase, type OptionSpelling } from './arguments.js';
import type { OutputLine } from './lines.js';
import { type RunResult, run } from './run.js';
import {
  defaults,
  type ExecutableOptions,
  type Invocation,
  type OutputLogger,
  pathRule,
  rules,
} from './settings.js';

export type Command = (...args: readonly Argument[]) => Promise<RunResult>;

const invocations = perRelease('process.executables', () => new WeakMap<Executable, Invocation>());

export function invocationOf(executable: Executable): Invocation {
  return invocations.get(executable) ?? refuse('executable', 'an Executable', executable);
}

/**
 * A command-line program, called without a shell. `program` is a name on PATH, or a path. Nothing
 * starts until you call `run`. Each builder returns a new `Executable`.
 *
 * @example
 * ```ts
 * import { Executable } from 'plinthkit/process';
 *
 * const git = new Executable('git', { cwd: '/srv/app', timeout: '30s' });
 * const { stdout } = await git.run('rev-parse', 'HEAD');
 * ```
 * @throws `OptionError` when the program's name or an option is invalid.
 */
export class Executable {
  constructor(program: string | URL, options?: ExecutableOptions) {
    invocations.set(
      this,
      inherited<Invocation>(program) ?? {
        program: pathRule(program, 'program'),
        words: [],
        settings: mergeSettings(rules, defaults, options),
      },
    );
    Object.freeze(this);
  }

  /** Returns a new `Executable` with several options changed. `env` is merged by name. */
  with(options: ExecutableOptions): Executable {
    const base = invocationOf(this);
    const settings = mergeSettings(rules, base.settings, options);
    return new Executable(inherit({ ...base, settings }));
  }

  /** Appends a sub-command, or any arguments that each run starts with. Default: none. */
  command(...args: readonly Argument[]): Executable {
    const base = invocationOf(this);
    return new Executable(inherit({ ...base, words: appendWords(base.words, args) }));
  }

  /** Sets the program's working folder. Default: the working folder of this process. */
  cwd(cwd: string | URL): Executable {
    return this.with({ cwd });
  }

  /**
   * Adds environment variables to the inherited and earlier ones. `null` removes a variable.
   * Default: none.
   */
  env(env: NonNullable<ExecutableOptions['env']>): Executable {
    return this.with({ env });
  }

  /**
   * Writes text, bytes or a secret to stdin, and then closes it. Without input, a run's stdin is
   * empty and a component's stays open. Default: none.
   */
  input(input: NonNullable<ExecutableOptions['input']>): Executable {
    return this.with({ input });
  }

  /**
   * Stops a run after this long, in milliseconds or as text such as `'5m'`. It does not apply to a
   * component of a `ProcessGroup`. Default: 1 minute.
   */
  timeout(timeout: Duration): Executable {
    return this.with({ timeout });
  }

  /** Stops the program on abort. The run rejects with the signal's reason. Default: none. */
  signal(signal: AbortSignal | undefined): Executable {
    return this.with({ signal });
  }

  /** Replaces the exit codes that mean success. Default: `[0]`. */
  okCodes(okCodes: readonly number[]): Executable {
    return this.with({ okCodes });
  }

  /**
   * Sets the function that turns an option's name and value into arguments. Default: GNU style, as
   * in `--dry-run`, `--depth=1` and `-n 5`.
   */
  spelling(spelling: OptionSpelling): Executable {
    return this.with({ spelling });
  }

  /** Logs each line of output to this pino logger at `info`, with secrets masked. Default: none. */
  logger(logger: OutputLogger): Executable {
    return this.with({ logger });
  }

  /**
   * Calls a function with each line of output, with secrets masked. If the function throws, the
   * program is stopped. It replaces the earlier function. Default: none.
   */
  onLine(onLine: (line: OutputLine) => void): Executable {
    return this.with({ onLine });
  }

  /**
   * Runs the program, and returns its exit code and output. Each string is one argument, and an
   * object holds options. The output is neither trimmed nor masked. Child processes that the
   * program leaves in its process group are stopped before the call ends.
   *
   * @example
   * ```ts
   * import { Executable } from 'plinthkit/process';
   *
   * const git = new Executable('git');
   * const { stdout } = await git.run('log', { oneline: true, n: 5 }); // git log --oneline -n 5
   * ```
   * @throws `ProcessError` with `PROCESS_FAILED` when the exit code is not in `okCodes`,
   *   `PROCESS_TIMEOUT` after `timeout`, or `PROCESS_KILLED` when a signal ends the program.
   * @throws `ProcessError` with `PROCESS_NOT_FOUND`, `PROCESS_BAD_CWD` or `PROCESS_NOT_STARTED`
   *   when the program cannot start.
   * @throws `ProcessError` with `PROCESS_INPUT_UNREAD` when it exits before reading its input, or
   *   `PROCESS_OUTPUT_OPEN` when a child of it keeps the output open.
   * @throws `OptionError` when a positional argument starts with a dash and does not follow `'--'`.
   * @throws The signal's reason after an abort, or the error that `onLine` threw.
   */
  async run(...args: readonly Argument[]): Promise<RunResult> {
    return run(invocationOf(this.command(...args)));
  }

  /**
   * Returns a function for each sub-command, with names in kebab case: `revParse` runs `rev-parse`.
   */
  commands<const Name extends string>(...names: readonly Name[]): Readonly<Record<Name, Command>> {
    const functions = rule
      .list(rule.text)(names, 'names')
      .map((name) => {
        if (name === 'then') {
          throw new OptionError('names', "await would call `then`; use command('then') for it");
        }
        const command = this.command(kebabCase(name));
        return [name, command.run.bind(command)];
      });
    return Object.freeze(Object.fromEntries(functions));
  }
}
brand(Executable, 'Executable');
