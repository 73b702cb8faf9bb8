import { Executable, groupLines, type LogLine, type RunResult } from 'plinthkit/process';
import type { Secret } from 'plinthkit/settings';
import { expectTypeOf } from 'vitest';

declare const token: Secret;
declare const lines: LogLine[];

const git = new Executable('git').env({ TOKEN: token, HOME: null });
const { commit, ...rest } = git.commands('commit', 'revParse');

expectTypeOf(commit({ all: true, m: ['a', 'b'], token }, 'x')).resolves.toEqualTypeOf<RunResult>();
expectTypeOf<keyof typeof rest>().toEqualTypeOf<'revParse'>();
expectTypeOf(groupLines(lines, (line) => line.component)[0]?.lines).toEqualTypeOf<
  LogLine[] | undefined
>();

// @ts-expect-error A missing positional would shift the others.
git.run(undefined);
// @ts-expect-error Lists are spread.
git.run(['a']);
// @ts-expect-error Options do not nest.
git.run({ a: { b: 1 } });
// @ts-expect-error There is no shell.
git.with({ shell: true });
