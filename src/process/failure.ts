import type { Ending } from './child.js';
import type { ProcessErrorCode } from './errors.js';
import type { Settings } from './settings.js';

/** `problem` continues a sentence that starts with the program's name. */
export type Failure = readonly [code: ProcessErrorCode, problem: string];

export function describeEnding({ exitCode, signal }: Ending): string {
  if (exitCode !== null) return `exited with code ${exitCode}`;
  return signal ? `was ended by ${signal}` : 'could not be stopped';
}

export function failureOf(ending: Ending, { okCodes }: Settings): Failure | undefined {
  const how = describeEnding(ending);
  if (ending.exitCode === null) return ['PROCESS_KILLED', how];
  if (!okCodes.includes(ending.exitCode)) return ['PROCESS_FAILED', how];
  if (ending.inputUnread) return ['PROCESS_INPUT_UNREAD', `${how} before reading all its input`];
  if (ending.outputOpen) {
    return ['PROCESS_OUTPUT_OPEN', `${how}, but a process that it started kept its output open`];
  }
  return undefined;
}
