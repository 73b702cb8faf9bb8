import { Capture } from './capture.js';
import { Child } from './child.js';
import { ProcessError, QUOTED_LINES, quoteLines } from './errors.js';
import { describeEnding, type Failure, failureOf } from './failure.js';
import type { OutputLine } from './lines.js';
import type { Invocation } from './settings.js';

export interface RunResult {
  readonly exitCode: number;
  /** As the program wrote it: not trimmed, and not masked. */
  readonly stdout: string;
  readonly stderr: string;
  /** Whether `stdout` or `stderr` was cut at `maxOutput`. */
  readonly truncated: boolean;
}

export async function run(invocation: Invocation): Promise<RunResult> {
  // Only a component's stdin is left open.
  const settings = { input: { bytes: Buffer.alloc(0) }, ...invocation.settings };
  const captured = {
    stdout: new Capture(settings.maxOutput),
    stderr: new Capture(settings.maxOutput),
  };
  // The cause of a failure is at the end of stderr, which the capture may not reach.
  const lastLines: OutputLine[] = [];
  const child = await Child.start(
    { ...invocation, settings },
    {
      chunk: (stream, chunk) => captured[stream].write(chunk),
      line(line) {
        if (line.stream !== 'stderr' || !line.text) return;
        if (lastLines.push(line) > QUOTED_LINES) lastLines.shift();
      },
    },
  );

  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    void child.stop();
  }, settings.timeout);
  const ending = await child.ended;
  clearTimeout(timer);
  if (ending.interruption) throw ending.interruption.error;

  const { exitCode, signal } = ending;
  const stdout = captured.stdout.text();
  const stderr = captured.stderr.text();
  const truncated = captured.stdout.truncated || captured.stderr.truncated;
  const failure: Failure | undefined = timedOut
    ? ['PROCESS_TIMEOUT', `timed out after ${settings.timeout} ms and ${describeEnding(ending)}`]
    : failureOf(ending, settings);
  if (!failure) return { exitCode: exitCode as number, stdout, stderr, truncated };

  const [code, problem] = failure;
  const quoted = quoteLines(lastLines.map((line) => child.mask(line.text, line.truncated)));
  throw new ProcessError(code, `${child.name} ${problem}.${quoted}`, {
    exitCode,
    signal,
    stdout: child.mask(stdout, captured.stdout.truncated),
    stderr: child.mask(stderr, captured.stderr.truncated),
    truncated,
  });
}
