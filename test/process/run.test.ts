import { fileURLToPath } from 'node:url';
import { Executable, ProcessError } from 'plinthkit/process';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { gate } from '../support/index.js';
import { failure, isRunning, node, STAY, STUBBORN, script, withGrandchild } from './helpers.js';

const thisFile = fileURLToPath(import.meta.url);

/** Lets the default timeout pass once the program has written a line. */
async function timeOut(executable) {
  const ready = gate();
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const running = failure(executable.onLine(ready.open).run());
  await ready.promise;
  const [expire] = timers.mock.calls.find(([, delay]) => delay === 60_000);
  timers.mockRestore();
  expire();
  return running;
}

describe('endings', () => {
  it('gives both streams', async () => {
    expect(await script("console.log('out'); console.error('err')").run()).toEqual({
      exitCode: 0,
      stdout: 'out\n',
      stderr: 'err\n',
      truncated: false,
    });
  });

  it('reports an exit code with stderr, unless it is allowed', async () => {
    const failing = script("console.error('no such branch'); process.exitCode = 3");
    const error = await failure(failing.run());
    expect(error).toBeInstanceOf(ProcessError);
    expect(error).toMatchObject({
      code: 'PROCESS_FAILED',
      exitCode: 3,
      stderr: 'no such branch\n',
    });
    expect(error.message).toBe(`${process.execPath} exited with code 3.\n  no such branch`);
    expect((await failing.okCodes([0, 3]).run()).exitCode).toBe(3);
  });

  it.each([
    ['a missing program', new Executable('plinthkit-missing'), 'PROCESS_NOT_FOUND', /missing/],
    ['a missing folder', node.cwd('/no/such'), 'PROCESS_BAD_CWD', /\/no\/such/],
    ['a file as the folder', node.cwd(thisFile), 'PROCESS_BAD_CWD', /not a folder/],
    ['a plain file', new Executable(thisFile), 'PROCESS_NOT_STARTED', /not an executable/],
    ['a huge argument', node.command('x'.repeat(3e6)), 'PROCESS_NOT_STARTED', /too long/],
    ['a signal', script('process.kill(process.pid, 9)'), 'PROCESS_KILLED', /SIGKILL/],
  ])('reports %s', async (_, executable, code, message) => {
    expect(await failure(executable.run())).toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  it('times out with SIGTERM, and keeps the output', async () => {
    expect(await timeOut(script(`console.log('up'); ${STAY}`))).toMatchObject({
      code: 'PROCESS_TIMEOUT',
      message: expect.stringContaining('60000 ms'),
      signal: 'SIGTERM',
      stdout: 'up\n',
    });
  });

  it('times out even if the program then exits with 0', async () => {
    const polite = script(`process.on('SIGTERM', () => process.exit()); console.log(1); ${STAY}`);
    expect(await timeOut(polite.with({ killAfter: '30s' }))).toMatchObject({
      code: 'PROCESS_TIMEOUT',
      exitCode: 0,
    });
  });

  it('kills a program that ignores SIGTERM', async () => {
    const error = await timeOut(script(STUBBORN));
    expect(error).toMatchObject({ code: 'PROCESS_TIMEOUT', signal: 'SIGKILL' });
    expect(isRunning(Number(error.stdout))).toBe(false);
  });

  it('stops on abort, with the reason, and starts nothing once aborted', async () => {
    const controller = new AbortController();
    const reason = new Error('enough');
    const pids = [];
    const abortable = script(STUBBORN)
      .signal(controller.signal)
      .onLine(({ text }) => pids.push(Number(text)) && controller.abort(reason));
    await expect(abortable.run()).rejects.toBe(reason);
    await expect(abortable.run()).rejects.toBe(reason);
    expect(pids.map(isRunning)).toEqual([false]);
  });

  it('stops when onLine throws or rejects', async () => {
    const error = new Error('mine');
    const throwing = () => {
      throw error;
    };
    for (const onLine of [throwing, async () => throwing()]) {
      await expect(script(STUBBORN).onLine(onLine).run()).rejects.toBe(error);
    }
  });
});

describe('grandchildren', () => {
  it('end with a timeout', async () => {
    const error = await timeOut(script(withGrandchild(STAY)));
    expect(isRunning(Number(error.stdout))).toBe(false);
  });

  it('are not orphaned by a success', async () => {
    const { stdout } = await script(withGrandchild('process.exit()')).run();
    expect(isRunning(Number(stdout))).toBe(false);
  });

  it('that hold the output open are stopped and reported', async () => {
    const error = await failure(
      script(withGrandchild('process.exit()', { stderr: 'inherit' })).run(),
    );
    expect(error).toMatchObject({ code: 'PROCESS_OUTPUT_OPEN', exitCode: 0 });
    expect(isRunning(Number(error.stdout))).toBe(false);
  });

  it('that left the process group cannot hang a run, and are not signalled', async () => {
    const code = withGrandchild('process.exit()', { stderr: 'inherit', detached: true });
    const error = await failure(script(code).run());
    const pid = Number(error.stdout);
    expect(isRunning(pid)).toBe(true);
    process.kill(pid, 'SIGKILL');
    expect(error.code).toBe('PROCESS_OUTPUT_OPEN');
  });
});

describe('input', () => {
  const cat = new Executable('cat');

  it('is empty by default, and may be larger than the pipes', async () => {
    const input = 'é😀\n'.repeat(400_000);
    expect((await cat.run()).stdout).toBe('');
    expect((await cat.input(input).run()).stdout === input).toBe(true);
  });

  it.each([
    ['exits', 'process.exit()'],
    ['closes it', "require('node:fs').closeSync(0); setTimeout(() => {}, 50)"],
  ])('is reported when the program %s unread', async (_, code) => {
    const error = await failure(script(code).input(new Uint8Array(8e6)).run());
    expect(error.code).toBe('PROCESS_INPUT_UNREAD');
  });

  it('does not hide a failure or hold up a timeout', async () => {
    const input = new Uint8Array(8e6);
    expect((await failure(script('process.exit(2)').input(input).run())).exitCode).toBe(2);
    expect((await timeOut(script(STUBBORN).input(input))).code).toBe('PROCESS_TIMEOUT');
  });
});

describe('output', () => {
  it('is logged while the program runs', async () => {
    const controller = new AbortController();
    const info = vi.fn(() => controller.abort());
    const talking = script(`console.error('100%s'); ${STAY}`).signal(controller.signal);
    await failure(talking.logger({ info }).run());
    expect(info.mock.calls).toEqual([
      [{ program: process.execPath, childPid: expect.any(Number), stream: 'stderr' }, '100%s'],
    ]);
  });

  it('is cut between characters, and the cut is reported', async () => {
    const printing = script("process.stdout.write('a😀')");
    const cut = await printing.with({ maxOutput: 4 }).run();
    const whole = await printing.with({ maxOutput: 5 }).run();
    expect(cut).toMatchObject({ stdout: 'a', truncated: true });
    expect(whole).toMatchObject({ stdout: 'a😀', truncated: false });
  });

  it('quotes the end of stderr beyond the limit', async () => {
    const code = "console.error('noise\\n'.repeat(1e5) + 'the cause'); process.exitCode = 1";
    const error = await failure(script(code).with({ maxOutput: 6 }).run());
    expect(error).toMatchObject({ stderr: 'noise\n', truncated: true });
    expect(error.message).toMatch(/the cause$/);
  });

  it('is quoted in whole characters', async () => {
    const code = "console.error('a' + '😀'.repeat(200)); process.exitCode = 1";
    expect((await failure(script(code).run())).message).toMatch(/ a(😀){149}…$/u);
  });

  it('keeps coming under fake timers', async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    expect((await new Executable('head').run({ c: 1e6 }, '/dev/zero')).stdout).toHaveLength(1e6);
  });

  it('is bounded when it never ends', async () => {
    const error = await timeOut(new Executable('yes', { maxOutput: 4 }));
    expect(error).toMatchObject({ code: 'PROCESS_TIMEOUT', stdout: 'y\ny\n', truncated: true });
  });

  it('is bounded when a line is longer than any string can be', async () => {
    const lines = [];
    const head = new Executable('head', { maxOutput: 10, onLine: (line) => lines.push(line) });
    const { stdout } = await head.run({ c: 600e6 }, '/dev/zero');
    expect(stdout).toHaveLength(10);
    expect(lines.map(({ text, truncated }) => [text.length, truncated])).toEqual([[65_536, true]]);
  });
});
