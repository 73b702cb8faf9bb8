import { Executable } from 'plinthkit/process';
import { expect, it } from 'vitest';
import { isRunning } from '../process/helpers.js';

it('does not wait for a zombie, as is left where no init process collects it', async () => {
  // The zombie's parent leaves the group, and never collects it.
  const code = `pipe R, W; if (fork) { close W; <R>; exit } exit unless fork;
    setpgrp; print $$; close STDOUT; close STDERR; close W; sleep 100`;
  const { stdout } = await new Executable('perl', { killAfter: '1h' }).run({ e: code });
  expect(isRunning(Number(stdout))).toBe(true);
  process.kill(Number(stdout), 'SIGKILL');
});
