import { type ErrorDescription, publicIssues } from '../description.js';
import type { Thrown } from '../guarded.js';
import { outcome } from '../outcomes.js';

/** By name, so that zod/mini and a second copy of zod count too. */
export function describeZod(error: Thrown): ErrorDescription | undefined {
  const isZod = error.name === 'ZodError' || error.name === '$ZodError';
  return isZod && Array.isArray(error.issues) ? invalidFields(error.issues) : undefined;
}

export function invalidFields(issues: unknown): ErrorDescription {
  return outcome('VALIDATION_FAILED', { issues: publicIssues(issues) });
}
