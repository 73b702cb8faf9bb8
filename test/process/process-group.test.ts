import { ClosedError, Executable, OptionError, ProcessGroup } from 'plinthkit/process';
import { describe, expect, it } from 'vitest';
import { runScript, startScript, until } from '../support/index.js';
import { failure, isRunning, STAY, STUBBORN, script, withGrandchild } from './helpers.js';

/** Says `first` at once, and `second` when the test calls `prod`. */
const talker = (first, second = '') =>
  script(`process.on('SIGUSR2', () => console.log(${JSON.stringify(second)}));
    console.log(${JSON.stringify(first)}); ${STAY}`);
const prod = (component) => process.kill(component.pid, 'SIGUSR2');

describe('the log', () => {
  it('is prefixed and in order of arrival', async () => {
    let written = '';
    await using group = new ProcessGroup({ output: { write: (text) => (written += text) } });
    const db = await group.start('db', talker('one', 'three'));
    await db.waitForLine('one');
    await (await group.start('api', talker('two'))).waitForLine('two');
    prod(db);
    await db.waitForLine('three');
    expect(written.replace(/^\d{4}-\S+Z /gm, '')).toBe('[db] one\n[api] two\n[db] three\n');
    expect(group.text()).toBe(written);
  });

  it("drops only a noisy component's oldest lines, and says so", async () => {
    await using group = new ProcessGroup();
    const quiet = await group.start('quiet', talker('ready'));
    await quiet.waitForLine('ready');
    const noisy = await group.start('noisy', new Executable('yes', { maxOutput: 1010 }));
    await until(() => noisy.droppedLines > 50_000);
    expect(noisy.lines()).toHaveLength(10);
    expect((await quiet.waitForLine('ready')).index).toBe(0);
    expect(group.text()).toMatch(/^\[\d+ earlier lines of noisy dropped\]/);
    await expect(noisy.waitForLine('no', { timeout: 1 })).rejects.toThrow(/were dropped/);
  });

  it('skips lines for an output that is far behind, and says so', async () => {
    const written = [];
    const group = new ProcessGroup({
      output: { writableLength: 9e6, write: (text) => written.push(text) },
    });
    await (await group.start('a', talker('1\n2'))).waitForLine('2');
    await group.close();
    expect(written).toEqual(['[2 lines skipped: this output was too slow]\n']);
  });

  it('masks a secret, which a pattern can still forbid', async () => {
    await using group = new ProcessGroup({ failOn: 'hunter2' });
    const api = await group.start('api', talker('got hunter2').env({ API_KEY: 'hunter2' }));
    const error = await failure(api.waitForLine('never'));
    expect(error.message).toBe('api wrote a forbidden line.\n  got [redacted]');
    expect(group.text()).not.toContain('hunter2');
  });
});

it("keeps a component's stdin open, unless it has input", async () => {
  await using group = new ProcessGroup();
  const cat = new Executable('cat');
  const [open, closed] = [await group.start('a', cat), await group.start('b', cat.input(''))];
  expect(await closed.waitForExit()).toBe(0);
  await open.stop();
  expect((await failure(open.waitForExit())).signal).toBe('SIGTERM');
});

describe('waiting', () => {
  it('sees earlier lines, even after the exit, and later ones with `after`', async () => {
    await using group = new ProcessGroup();
    const job = await group.start('job', script("console.log('tick 1\\ntick 2')"));
    expect(await job.waitForExit()).toBe(0);
    const tick = /tick/g;
    const first = await job.waitForLine(tick);
    expect(first).toMatchObject({ component: 'job', stream: 'stdout', text: 'tick 1' });
    expect((await job.waitForLine(tick, { after: first })).text).toBe('tick 2');
    expect(job.running).toBe(false);
  });

  it('fails when the component exits', async () => {
    await using group = new ProcessGroup();
    const api = await group.start('api', script("console.error('port taken'); process.exit(4)"));
    expect(await failure(api.waitForLine(/listening/, { timeout: '1h' }))).toMatchObject({
      code: 'PROCESS_EXITED',
      message: 'api exited with code 4 without a line matching /listening/.\n  port taken',
      exitCode: 4,
      stderr: 'port taken\n',
    });
    expect((await failure(api.waitForExit())).code).toBe('PROCESS_FAILED');
  });

  it("fails on another component's forbidden line, now and from then on", async () => {
    await using group = new ProcessGroup({ failOn: [/panic/] });
    const api = await group.start('api', talker('up'));
    await api.waitForLine('up');
    const waiting = failure(api.waitForLine('never', { timeout: '1h' }));
    await group.start('db', talker('panic: disk'));
    const error = await waiting;
    expect(error.code).toBe('PROCESS_FORBIDDEN_LINE');
    await expect(api.waitForLine('up')).rejects.toBe(error);
    await expect(api.waitForExit({ timeout: '1h' })).rejects.toBe(error);
    expect(() => group.check()).toThrow(error);
  });

  it("fails on its own forbidden line only before the wanted one's", async () => {
    await using group = new ProcessGroup();
    const api = await group.start('api', talker('a\nb'));
    await expect(api.waitForLine('b', { failOn: 'a' })).rejects.toThrow(/forbidden/);
    expect((await api.waitForLine('a', { failOn: 'b' })).text).toBe('a');
  });

  it('times out, aborts or passes on an error, and leaves the component running', async () => {
    await using group = new ProcessGroup();
    const api = await group.start('api', talker('up'));
    const mine = new Error('mine');
    const throwing = () => {
      throw mine;
    };
    expect((await failure(api.waitForLine('no', { timeout: 1 }))).code).toBe('PROCESS_TIMEOUT');
    await expect(api.waitForLine('no', { signal: AbortSignal.abort(mine) })).rejects.toBe(mine);
    await expect(api.waitForLine(throwing)).rejects.toBe(mine);
    expect(isRunning(api.pid)).toBe(true);
  });
});

describe('closing', () => {
  it('stops the last one first, and stubborn grandchildren too', async () => {
    const group = new ProcessGroup();
    const polite = script(`process.on('SIGTERM', () => { console.log('bye'); process.exit(); });
      console.log(process.pid); ${STAY}`).with({ killAfter: '30s' });
    const all = { a: polite, b: polite, c: script(STUBBORN), d: script(withGrandchild(STAY)) };
    const pids = [];
    for (const [name, executable] of Object.entries(all)) {
      pids.push(Number((await (await group.start(name, executable)).waitForLine(/\d/)).text));
    }
    await Promise.all([group.close(), group.close()]);
    expect(pids.filter(isRunning)).toEqual([]);
    expect(group.text()).toMatch(/\[b\] bye\n.*\[a\] bye\n$/);
    await expect(group.start('e', polite)).rejects.toThrow(ClosedError);
  });

  it('stops a component whose start was not awaited', async () => {
    const group = new ProcessGroup();
    const starting = group.start('a', script(STAY));
    await group.close();
    expect(isRunning((await starting).pid)).toBe(false);
  });

  it('reports a forbidden line that nothing has heard of', async () => {
    const group = new ProcessGroup({ failOn: 'panic' });
    const api = await group.start('api', talker('panic'));
    await until(() => api.lines().length);
    await expect(group.close()).rejects.toMatchObject({ code: 'PROCESS_FORBIDDEN_LINE' });
    expect(isRunning(api.pid)).toBe(false);
  });

  it('frees a name once its component has stopped, or failed to start', async () => {
    await using group = new ProcessGroup();
    await expect(group.start('a', new Executable('/no/such'))).rejects.toThrow(/not found/);
    const first = await group.start('a', script(STAY));
    await expect(group.start('a', script(STAY))).rejects.toThrow(OptionError);
    await first.stop();
    expect((await group.start('a', script(STAY))).running).toBe(true);
  });
});

describe('when the parent ends', () => {
  const parent = new URL('./fixtures/parent.ts', import.meta.url);
  const allEnd = (pids) => until(() => !pids.some(isRunning));

  it.each([
    ['return', 0],
    ['exit', 3],
    ['throw', 1],
  ])('by %s, so do its descendants', async (how, exitCode) => {
    const { code, stdout } = await runScript(parent, { args: [how] });
    expect(code).toBe(exitCode);
    await allEnd(JSON.parse(stdout));
  });

  it.each(['SIGINT', 'SIGTERM', 'SIGKILL'])('by %s, so do its descendants', async (signal) => {
    await using running = startScript(parent, { args: ['stay'] });
    const pids = await running.next();
    running.kill(signal);
    expect((await running.exited).signal).toBe(signal);
    await allEnd(pids);
  });

  it('not, because it handles SIGINT itself, they run on', async () => {
    await using running = startScript(parent, { args: ['handle'] });
    const pids = await running.next();
    running.kill('SIGINT');
    expect(await running.next()).toBe('handled');
    expect(pids.map(isRunning)).toEqual([true, true]);
  });
});
