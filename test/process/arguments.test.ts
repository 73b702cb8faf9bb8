import { tmpdir } from 'node:os';
import { inspect } from 'node:util';
import { Executable, OptionError } from 'plinthkit/process';
import { describe, expect, it } from 'vitest';
import { failure, node, script } from './helpers.js';

// printf repeats its format for each argument.
const echo = new Executable('printf').command('%s\\0');
const seen = async (running) => (await running).stdout.split('\0').slice(0, -1);

describe('arguments', () => {
  it('spells options, in the order given', async () => {
    const options = { dryRun: true, off: false, gone: null, unset: undefined, depth: 0, n: 5n };
    const more = { tag: ['a', 'b'], v: [true, true], baseURL: '', '-name': 'x', '--keepCase': 1 };
    expect((await seen(echo.run('first', options, 2, more))).join(' ')).toBe(
      'first --dry-run --depth=0 -n 5 2 --tag=a --tag=b -v -v --base-url= -name x --keepCase=1',
    );
  });

  it('keeps any text as one argument', async () => {
    const texts = [
      'a b',
      '$(echo x)',
      '`x`; x | y > z',
      '*',
      '~',
      '"\'\\',
      '',
      'a\nb',
      '日本😀',
      '-',
    ];
    expect(await seen(echo.run(...texts))).toEqual(texts);
  });

  it('attaches a value that starts with a dash to its option', async () => {
    expect(await seen(echo.run({ message: '--force', m: '--force', n: -1 }))).toEqual([
      '--message=--force',
      '-m--force',
      '-n-1',
    ]);
    await expect(echo.run({ '-name': '-delete' })).rejects.toThrow(/another option/);
  });

  it('takes a positional that starts with a dash only after --', async () => {
    await expect(echo.run('a', '-rf')).rejects.toMatchObject({ option: 'arguments[1]' });
    await expect(echo.run(-1)).rejects.toThrow(OptionError);
    await expect(echo.run({ m: '--' }, '-rf')).rejects.toThrow(OptionError);
    expect(await seen(echo.command('--').run('-rf'))).toEqual(['--', '-rf']);
  });

  it('takes a custom spelling, also for earlier options, and guards it', async () => {
    const go = echo
      .command({ maxSize: 1 })
      .spelling((name, value) => (value === undefined ? [`-${name}`] : [`-${name}`, value]));
    expect(await seen(go.run({ race: true }))).toEqual(['-maxSize', '1', '-race']);
    await expect(go.run({ tags: '-x' })).rejects.toMatchObject({ option: 'tags' });
    await expect(echo.spelling(() => 'x').run({ a: 1 })).rejects.toThrow(/spelling/);
  });

  it.each([
    [undefined],
    [true],
    [Number.NaN],
    ['a\0b'],
    ['\ud800'],
    [['a']],
    [new Date()],
    [new (class Options {})()],
    [Promise.resolve('a')],
    [{ a: {} }],
    [{ a: [[1]] }],
    [{ 'a=b': 1 }],
    [{ '': 1 }],
  ])('refuses %o', (argument) => {
    expect(() => echo.command(argument)).toThrow(OptionError);
  });

  it('makes sub-commands into functions, and nothing thenable', async () => {
    const tool = await Promise.resolve(echo.command('remote').commands('add', 'setUrl'));
    expect(await seen(tool.setUrl({ push: true }))).toEqual(['remote', 'set-url', '--push']);
    expect(Object.keys(tool)).toEqual(['add', 'setUrl']);
    expect(() => echo.commands('then')).toThrow(OptionError);
  });
});

describe('variants', () => {
  it('are frozen, copy what they are given, and leave the base alone', async () => {
    const options = { tag: ['a'] };
    const variant = echo.command(options).timeout('5s');
    options.tag.push('b');
    expect(Object.isFrozen(variant)).toBe(true);
    expect(await seen(variant.run())).toEqual(['--tag=a']);
    expect(await seen(echo.run('x'))).toEqual(['x']);
  });

  it('merge the environment by name', async () => {
    const env = new Executable('/usr/bin/env', { inheritEnv: false, env: { A: 1, B: 2, C: 3 } });
    expect((await env.env({ A: null, B: undefined, C: '' }).run()).stdout).toBe('B=2\nC=\n');
    expect((await script('console.log(process.env.PATH)').run()).stdout).toBe(
      `${process.env.PATH}\n`,
    );
  });

  it('set the folder', async () => {
    expect((await new Executable('pwd').cwd(tmpdir()).cwd('/').run()).stdout).toBe('/\n');
  });

  it.each([
    [{ timeout: 0 }, 'timeout'],
    [{ timeout: Number.POSITIVE_INFINITY }, 'timeout'],
    [{ shell: true }, 'shell'],
    [{ env: { 'A=B': 'c' } }, 'env'],
    [{ env: { A: {} } }, 'env.A'],
    [{ input: 5 }, 'input'],
    [{ cwd: '' }, 'cwd'],
  ])('name the bad option in %o', (options, option) => {
    expect(() => node.with(options)).toThrow(expect.objectContaining({ option }));
  });
});

describe('secrets', () => {
  const leak = `console.log(process.argv.slice(1).join('\\n'));
    console.error('env', process.env.API_TOKEN, process.env.PLAIN, new URL(process.env.DB).password);
    process.exitCode = +process.env.CODE`;
  const leaky = script(leak)
    .command({ password: 'hunter-a' }, { reveal: () => 'hunter-b\nhunter-c' }, 'MY_PASS=hunter-d')
    .env({
      API_TOKEN: 'hunter-e',
      PLAIN: { reveal: () => 'hunter-f' },
      DB: 'postgres://app:hunter-g@db/app',
    });

  it('stay out of errors, logs and inspect when the program repeats them', async () => {
    const logged = [];
    const logger = { info: (...line) => logged.push(line) };
    const error = await failure(leaky.env({ CODE: 1 }).logger(logger).run());
    expect(error.stderr).toBe('env [redacted] [redacted] [redacted]\n');
    expect(logged).toHaveLength(5);
    expect(inspect([error, logged, leaky], { depth: 9, showHidden: true })).not.toContain('hunter');
  });

  it('reach the program, and its result', async () => {
    expect((await leaky.env({ CODE: 0 }).run()).stderr).toBe('env hunter-e hunter-f hunter-g\n');
  });

  it('stay out of a failure to start', async () => {
    const error = await failure(new Executable('/no/such').env({ A: 'hunter' }).run('hunter'));
    const pasted = await failure(new Executable('mysql -phunter').run());
    const elsewhere = await failure(new Executable('mysql -phunter').cwd('/no/such').run());
    const long = await failure(new Executable(`mysql -p${'hunter'.repeat(999)}`).run());
    expect(pasted.message).toMatch(/no shell/);
    expect(inspect([error, pasted, elsewhere, long], { depth: 9 })).not.toContain('hunter');
  });

  it('may be the input', async () => {
    const repeating = script('process.stdin.pipe(process.stderr); process.exitCode = 1');
    const login = repeating.input({ reveal: () => 'hunter2\n' });
    expect((await failure(login.run())).stderr).toBe('[redacted]\n');
    expect((await login.okCodes([1]).run()).stderr).toBe('hunter2\n');
  });

  it('are masked where a limit cuts them, and where they overlap', async () => {
    const secrets = ['hunter-two', 'two-three'].map((text) => ({ reveal: () => text }));
    const printing = script("console.log('is hunter-two-three'); process.exitCode = 1");
    const cut = await failure(printing.with({ maxOutput: 9 }).run(...secrets));
    const whole = await failure(printing.run(...secrets));
    expect([cut.stdout, whole.stdout]).toEqual(['is [redacted]', 'is [redacted]\n']);
  });

  it('do not include the working folder', async () => {
    const printing = script('console.log(process.env.PWD); process.exitCode = 1');
    expect((await failure(printing.env({ PWD: '/srv/app' }).run())).stdout).toBe('/srv/app\n');
  });
});
