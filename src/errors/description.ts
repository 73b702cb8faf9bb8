import { validateHeaderName, validateHeaderValue } from 'node:http';
import { OptionError } from '../core/errors.js';
import { isRecord, type Rule, refuse, rule } from '../core/options.js';
import { safeSerialize } from './safe-serialize.js';
import { shorten } from './shorten.js';

// As in `plinthkit/validation`. A client chooses how many issues there are, and their names.
const MOST_ISSUES = 100;
const LONGEST_NAME = 100;
const MORE_ISSUES = 'There are more problems than can be listed';

/** What a caller may be told about a failure. It can always be written as JSON. */
export interface ErrorDescription {
  /** From 400 to 599. */
  readonly status: number;
  readonly code: string;
  readonly message: string;
  /** Whether the same request may succeed later. */
  readonly retryable: boolean;
  readonly context?: Readonly<Record<string, unknown>>;
  /** For the response, with names in lower case. */
  readonly headers?: Readonly<Record<string, string>>;
  /** The fields at fault. */
  readonly issues?: readonly ErrorIssue[];
  /** Only with the `debug` option. `stack` includes the causes. */
  readonly debug?: { readonly name: string; readonly message: string; readonly stack: string };
}

export interface ErrorIssue {
  readonly path: readonly (string | number)[];
  readonly message: string;
  /** The part of the request, such as `body`, `query` or `header`. */
  readonly source?: string;
}

/** Describes the errors that it knows, and gives `undefined` for the rest. */
export type ErrorRule = (error: unknown) => RuleResult | undefined;

export type RuleResult = {
  readonly [Name in Exclude<keyof ErrorDescription, 'debug'>]?: ErrorDescription[Name] | undefined;
};

export const statusRule = rule.integer({ min: 400, max: 599 });

export const contextRule: Rule<Readonly<Record<string, unknown>>> = (given, option) => {
  const copy = isRecord(given) ? safeSerialize(given) : undefined;
  return isRecord(copy) ? copy : refuse(option, 'an object', given);
};

/** Checked here, since a bad header would otherwise fail while the error is being answered. */
export const headersRule: Rule<Readonly<Record<string, string>>> = (given, option) => {
  if (!isRecord(given)) refuse(option, 'an object', given);
  const entries = Object.entries(given).map(([name, value]) => {
    if (typeof value !== 'string') refuse(`${option}.${name}`, 'text', value);
    if (!isValidHeader(name, value)) {
      throw new OptionError(`${option}.${name}`, 'has a character that a header cannot carry');
    }
    return [name.toLowerCase(), value];
  });
  return Object.freeze(Object.fromEntries(entries));
};

export function isValidHeader(name: string, value: string): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return true;
  } catch {
    return false;
  }
}

/** Copies only the public fields: zod's own issues may hold the input. */
export function publicIssues(issues: unknown): ErrorIssue[] {
  if (!Array.isArray(issues)) return [];
  const first = issues.slice(0, MOST_ISSUES);
  if (issues.length > MOST_ISSUES) first.push({ message: MORE_ISSUES });
  return first.filter(isRecord).map(({ path, message, source }) => ({
    path: stepsOf(path),
    message: typeof message === 'string' ? message : 'Invalid input',
    ...(typeof source === 'string' && { source }),
  }));
}

function stepsOf(path: unknown): (string | number)[] {
  const steps = typeof path === 'string' && path !== '' ? path.split('.') : path;
  if (!Array.isArray(steps)) return [];
  return steps.map((step) =>
    typeof step === 'number' ? step : shorten(String(step), LONGEST_NAME + '…'.length),
  );
}
