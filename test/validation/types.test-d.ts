import {
  fieldError,
  fieldMessages,
  listIssues,
  passwordSchema,
  ValidationError,
  validate,
  validateAsync,
} from 'plinthkit/validation';
import { expectTypeOf } from 'vitest';
import * as z from 'zod';
import * as mini from 'zod/mini';

const Input = z.object({ size: z.string().transform(Number), password: passwordSchema() });

expectTypeOf(validate(Input, {})).toEqualTypeOf<{ size: number; password: string }>();
expectTypeOf(validateAsync(mini.string(), 1)).toEqualTypeOf<Promise<string>>();
expectTypeOf(fieldError('a', 'b').code).toEqualTypeOf<'VALIDATION_FAILED'>();

declare const error: z.ZodError;
expectTypeOf(fieldMessages(error)).toEqualTypeOf<Record<string, string[]>>();
listIssues(new ValidationError(error.issues, { source: 'body' }));
listIssues({ issues: [{ path: ['a', { key: 0 }], message: 'Bad' }] });

// @ts-expect-error it has no issues
listIssues(new Error());
