import { types } from 'node:util';
import pino, { type ChildLoggerOptions, type Logger } from 'pino';
import { currentContext } from '../core/context.js';
import { isError } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { ADDED_LEVELS, inheritLevels, type KitLogger, type LogLevel } from './levels.js';
import { isRequest, type Redactor, UNREADABLE } from './redactor.js';
import { isKept, rememberRequestId } from './sampling.js';

type Serializers = NonNullable<ChildLoggerOptions['serializers']>;

interface Parts {
  level: LogLevel;
  write(line: string): void;
  newRedactor(): Redactor;
  /** The share to keep of the lines at a level, or `undefined` for all. */
  sampleRate(level: number): number | undefined;
}

/**
 * A pino logger on which every way into a line passes a `Redactor`: fields, message, format
 * arguments, bindings and serializers. pino's own `redact` knows only exact paths.
 */
export function redactingPino({ level, write, newRedactor, sampleRate }: Parts): KitLogger {
  const redact = (value: unknown) => newRedactor().value(value);

  // A serializer needs the original object, so its field is redacted after it has run.
  const redactFields = (given: object, serializers: Serializers) => {
    const redactor = newRedactor();
    try {
      const fields = asFields(given);
      return Object.fromEntries(
        Object.keys(fields).map((name) =>
          Object.hasOwn(serializers, name)
            ? [name, Reflect.get(fields, name)]
            : [freeName(name, fields), redactor.property(fields, name)],
        ),
      );
    } catch {
      return { value: UNREADABLE };
    }
  };

  const redactResults = (serializers: Serializers): Serializers =>
    Object.fromEntries(
      Object.entries(serializers).map(([name, serialize]) => [
        name,
        (value: unknown) => newRedactor().field(name, serialize(value)),
      ]),
    );

  const root = pino<string>(
    {
      level,
      customLevels: ADDED_LEVELS,
      mixin: (_fields, lineLevel) => ({
        requestId: currentContext().requestId,
        sampleRate: sampleRate(lineLevel),
      }),
      serializers: { err: redact, msg: redact },
      hooks: {
        logMethod(args: unknown[], log, lineLevel) {
          const rate = sampleRate(lineLevel);
          if (rate !== undefined && !isKept(rate, this, args[0])) return;
          const safe = args.map((arg, index) => {
            if (typeof arg !== 'object' || arg === null) return arg;
            if (index === 0) return redactFields(arg, serializersOf(this));
            return types.isNativeError(arg) ? String(arg) : withTextOf(arg, redact(arg));
          });
          Reflect.apply(log, this, safe);
        },
      },
    },
    { write },
  ) as unknown as KitLogger;

  // Children inherit from their parent object, so these hold at every depth.
  const { child, setBindings } = root;
  return Object.assign(root, {
    child(this: Logger, bindings: object, options?: ChildLoggerOptions<string>) {
      const [parent, given] = inheritLevels(this, options);
      const serializers = given?.serializers && redactResults(given.serializers);
      const logger = Reflect.apply(child, parent, [
        bindings && redactFields(bindings, { ...serializersOf(this), ...serializers }),
        serializers ? { ...given, serializers } : given,
      ]);
      rememberRequestId(logger, bindings);
      return logger;
    },
    setBindings(this: Logger, bindings: object) {
      setBindings.call(this, redactFields(bindings, serializersOf(this)));
      rememberRequestId(this, bindings);
    },
  });
}

/** A second `level` or `time` in the JSON would replace the line's own for whoever reads it. */
function freeName(name: string, fields: object): string {
  if (name !== 'level' && name !== 'time') return name;
  let free = `_${name}`;
  while (Object.hasOwn(fields, free)) free = `_${free}`;
  return free;
}

/** Lets `%s` use the original's own `toString`. The finished message is redacted as text. */
function withTextOf(original: object, copy: unknown): unknown {
  if (!isRecord(copy)) return copy;
  const text = () => (typeof original.toString === 'function' ? String(original) : String({}));
  return Object.defineProperty(copy, Symbol.toPrimitive, { value: text });
}

function serializersOf(logger: object): Serializers {
  return Reflect.get(logger, pino.symbols.serializersSym);
}

/** The fields that bindings, or the first argument of a log call, stand for. */
function asFields(first: object): object {
  if (isError(first)) return { err: first };
  if (isRequest(first)) return { req: first };
  if ('setHeader' in first) return { res: first };
  if (Symbol.iterator in first || types.isAnyArrayBuffer(first)) return { value: first };
  const json: unknown = 'toJSON' in first && typeof first.toJSON === 'function' && first.toJSON();
  if (typeof json === 'string') return { value: json };
  return typeof json === 'object' && json !== null ? json : first;
}
