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

/** A command-line program, called without a shell. */
export class Executable {
  /** `program` is a name on PATH, or a path. */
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

  with(options: ExecutableOptions): Executable {
    const base = invocationOf(this);
    const settings = mergeSettings(rules, base.settings, options);
    return new Executable(inherit({ ...base, settings }));
  }

  /** Appends a sub-command, or any arguments that each run starts with. */
  command(...args: readonly Argument[]): Executable {
    const base = invocationOf(this);
    return new Executable(inherit({ ...base, words: appendWords(base.words, args) }));
  }

  cwd(cwd: string | URL): Executable {
    return this.with({ cwd });
  }

  /** Adds variables. `null` removes one. */
  env(env: NonNullable<ExecutableOptions['env']>): Executable {
    return this.with({ env });
  }

  input(input: NonNullable<ExecutableOptions['input']>): Executable {
    return this.with({ input });
  }

  timeout(timeout: Duration): Executable {
    return this.with({ timeout });
  }

  signal(signal: AbortSignal | undefined): Executable {
    return this.with({ signal });
  }

  /** Replaces the exit codes that mean success. */
  okCodes(okCodes: readonly number[]): Executable {
    return this.with({ okCodes });
  }

  spelling(spelling: OptionSpelling): Executable {
    return this.with({ spelling });
  }

  /** Logs each line of output as it comes. */
  logger(logger: OutputLogger): Executable {
    return this.with({ logger });
  }

  onLine(onLine: (line: OutputLine) => void): Executable {
    return this.with({ onLine });
  }

  /** Settles once the program, and whatever it started, has ended. */
  async run(...args: readonly Argument[]): Promise<RunResult> {
    return run(invocationOf(this.command(...args)));
  }

  /** A function for each sub-command. `revParse` runs `rev-parse`. */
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
