import { allMatches, closestMatch, type Match, slugify } from 'plinthkit/text';
import { expectTypeOf } from 'vitest';

expectTypeOf(closestMatch('strat', ['start', 'stop'])).toEqualTypeOf<
  Match<'start' | 'stop'> | undefined
>();
expectTypeOf(allMatches('buch', [] as string[][])).toEqualTypeOf<Match<string[]>[]>();

// @ts-expect-error a candidate is text or a list of texts
closestMatch('1', [1]);
// @ts-expect-error not a separator
slugify('a b', { separator: '/' });
