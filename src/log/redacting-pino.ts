import pino, { type ChildLoggerOptions, type Logger } from 'pino';
import { currentContext } from '../core/context.js';
import { isError } from '../core/errors.js';
import { readCall } from './call.js';
import { Fields, type Serializers, takenNames } from './fields.js';
import { ADDED_LEVELS, inheritLevels, type KitLogger, type LogLevel } from './levels.js';
import type { Redactor } from './redactor.js';
import { isKept, rememberRequestId } from './sampling.js';

interface Parts {
  level: LogLevel;
  write(line: string): void;
  newRedactor(): Redactor;
  /** The share to keep of the lines at a level, or `undefined` for all. */
  sampleRate(level: number): number | undefined;
}

/** What a logger's bindings have settled. A child inherits it from its parent object. */
const BOUND = Symbol('bound');

/** A binding that holds the logger's own name, which `redact: ['name']` must not hide. */
const OWN_NAME = Symbol.for('plinthkit.log.name');

interface Bound {
  readonly named: boolean;
  /** Written with each line and not with the bindings, since the current request's id comes first. */
  readonly requestId?: unknown;
}

type KitPino = Logger & { [BOUND]: Bound };

/** By whether the logger has a name. */
const takenWith = (...names: string[]) =>
  [takenNames(...names), takenNames('name', ...names)] as const;
const TAKEN = {
  withoutMessage: takenWith(),
  withMessage: takenWith('msg'),
};
/** pino leaves out the last three. `name` is free, since binding it is how a child is renamed. */
const TAKEN_IN_BINDINGS = takenNames('msg', 'serializers', 'formatters', 'customLevels');
const LAST_WORD = /([\w-]{1,64})\W{0,4}$/;

/**
 * A pino logger on which every way into a line passes a `Redactor`: fields, message, format
 * arguments, bindings and serializers. pino's own `redact` knows only exact paths.
 */
export function redactingPino({ level, write, newRedactor, sampleRate }: Parts): KitLogger {
  const redact = (value: unknown) => newRedactor().value(value);

  const redactResults = (serializers: Serializers): Serializers =>
    Object.fromEntries(
      Object.entries(serializers).map(([name, serialize]) => [
        name,
        (value: unknown) => newRedactor().field(name, serialize(value)),
      ]),
    );

  function logMethod(this: Logger, args: unknown[], log: pino.LogFn, lineLevel: number): void {
    const rate = sampleRate(lineLevel);
    const { sources, message, formatted, rest } = readCall(args);
    if (rate !== undefined && !isKept(rate, this, sources[0])) return;
    const { named, requestId } = (this as KitPino)[BOUND];
    const taken = (message === undefined ? TAKEN.withoutMessage : TAKEN.withMessage)[named ? 1 : 0];
    const redactor = newRedactor();
    const fields = new Fields(redactor, serializersOf(this), taken);
    fields.values.requestId = currentContext().requestId;
    fields.values.sampleRate = rate;
    if (requestId !== undefined) fields.addAll({ requestId });
    for (const source of sources) fields.addAll(source);
    if (rest.length > 0) {
      // In `log.debug('token:', token)`, the message names the value.
      const label = typeof message === 'string' ? (LAST_WORD.exec(message)?.[1] ?? '') : '';
      fields.addAll({ args: rest.map((arg) => redactor.field(label, arg)) });
    }
    const values = formatted.map((arg) => formatArgument(arg, redactor));
    Reflect.apply(log, this, [fields.values, message, ...values]);
  }

  function redactBindings(logger: KitPino, given: object, serializers?: Serializers) {
    const { named, requestId: inherited } = logger[BOUND];
    const all = { ...serializersOf(logger), ...serializers };
    const fields = new Fields(newRedactor(), all, TAKEN_IN_BINDINGS);
    fields.values.name = Reflect.get(given, OWN_NAME);
    fields.addAll(given);
    const { requestId = inherited, ...values } = fields.values;
    return { values, bound: { named: named || values.name !== undefined, requestId } };
  }

  const root = pino<string>(
    {
      level,
      customLevels: ADDED_LEVELS,
      serializers: { err: redact, msg: redact },
      hooks: { logMethod },
    },
    { write },
  ) as unknown as KitLogger;

  // Children inherit from their parent object, so these hold at every depth.
  const { child, bindings, setBindings } = root;
  return Object.assign(root, {
    [BOUND]: { named: false },
    child(this: KitPino, given: object, options?: ChildLoggerOptions<string>) {
      const [parent, settings] = inheritLevels(this, options);
      const serializers = settings?.serializers && redactResults(settings.serializers);
      const redacted = given && redactBindings(this, given, serializers);
      const logger = Reflect.apply(child, parent, [
        redacted?.values,
        serializers ? { ...settings, serializers } : settings,
      ]) as unknown as KitPino;
      logger[BOUND] = redacted.bound;
      rememberRequestId(logger, given);
      return logger;
    },
    bindings(this: KitPino) {
      const { requestId } = this[BOUND];
      return { ...bindings.call(this), ...(requestId !== undefined && { requestId }) };
    },
    setBindings(this: KitPino, given: object) {
      const { values, bound } = redactBindings(this, given);
      setBindings.call(this, values);
      this[BOUND] = bound;
      rememberRequestId(this, given);
    },
  });
}

export function namedChild(root: KitLogger, name: string): KitLogger {
  return root.child({ [OWN_NAME]: name });
}

/** Lets `%s` use the original's own `toString`. The finished message is redacted as text. */
function formatArgument(original: unknown, redactor: Redactor): unknown {
  if (typeof original !== 'object' || original === null) return original;
  const copy = redactor.value(original);
  if (typeof copy !== 'object' || copy === null) return copy;
  if (isError(original)) return String(original);
  const text = () => {
    const own = !Array.isArray(copy) && typeof original.toString === 'function';
    const shown = own ? String(original) : String(Array.isArray(copy) ? [...copy] : {});
    return /\[object \w+\]/.test(shown) ? JSON.stringify(copy) : shown;
  };
  return Object.defineProperty(copy, Symbol.toPrimitive, { value: text });
}

function serializersOf(logger: object): Serializers {
  return Reflect.get(logger, pino.symbols.serializersSym);
}
