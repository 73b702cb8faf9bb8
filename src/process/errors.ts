import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import { cut } from './lines.js';

export type ProcessErrorCode =
  | 'PROCESS_NOT_FOUND'
  | 'PROCESS_BAD_CWD'
  /** The system refused to start it, for example because the file is not executable. */
  | 'PROCESS_NOT_STARTED'
  /** It exited with a code that is not among `okCodes`. */
  | 'PROCESS_FAILED'
  /** A signal ended it. */
  | 'PROCESS_KILLED'
  /** A run, or a wait for a component, took too long. */
  | 'PROCESS_TIMEOUT'
  /** It exited without taking all of its input. */
  | 'PROCESS_INPUT_UNREAD'
  /** It exited, and a process that it had started kept its output open. */
  | 'PROCESS_OUTPUT_OPEN'
  /** A component ended without the line that was waited for. */
  | 'PROCESS_EXITED'
  | 'PROCESS_FORBIDDEN_LINE';

type Details = Partial<
  Pick<ProcessError, 'exitCode' | 'signal' | 'stdout' | 'stderr' | 'truncated' | 'cause'>
>;

/**
 * A program could not start, failed or timed out. The error never holds the arguments or the
 * environment, and secrets in its output are masked.
 */
export class ProcessError extends KitError<ProcessErrorCode> {
  override name = 'ProcessError';
  /** `null` unless the process exited by itself. */
  readonly exitCode: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stderr: string;
  /** Whether `stdout` or `stderr` lacks some of the output. */
  readonly truncated: boolean;

  constructor(code: ProcessErrorCode, message: string, details: Details = {}) {
    super(code, message, details);
    this.exitCode = details.exitCode ?? null;
    this.signal = details.signal ?? null;
    this.stdout = details.stdout ?? '';
    this.stderr = details.stderr ?? '';
    this.truncated = details.truncated ?? false;
  }
}
brand(ProcessError, 'ProcessError');

export const QUOTED_LINES = 10;
const QUOTED_LENGTH = 300;

/** The end of some output, to close a message with. Mask it first: a cut secret is not found. */
export function quoteLines(lines: readonly string[]): string {
  return lines
    .slice(-QUOTED_LINES)
    .map((line) => `\n  ${line.length > QUOTED_LENGTH ? `${cut(line, QUOTED_LENGTH)}…` : line}`)
    .join('');
}
