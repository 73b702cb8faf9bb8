import type { z } from 'zod';
import { wordIssues } from '../../validation/format.js';
import { issueFor } from '../../validation/problem.js';
import { quoted, RepositoryError } from '../errors.js';
import type { Layout } from '../table/layout.js';
import { declaredFields } from './input.js';

interface Violation {
  readonly code?: unknown;
  readonly schema?: string;
  readonly table?: string;
  readonly columns?: readonly string[];
  readonly cause?: { readonly detail?: string };
}

/** Names the fields of `input` in the unique index that refused a write. Other errors pass through. */
export function explainDuplicate(error: unknown, layout: Layout, input: z.ZodType): unknown {
  const violation: Violation = Object(error);
  const { code, schema, table } = violation;
  const isOwn = layout.name === table || layout.name === `${schema}.${table}`;
  if (code !== 'UNIQUE_VIOLATION' || !isOwn) return error;
  const columns = violation.columns ?? namesInExpression(violation.cause?.detail);
  // The caller must not learn of a field that it cannot send, such as a tenant's id.
  const offered = declaredFields(input) ?? {};
  const keys = [...layout.columns.values()]
    .filter(({ key, name }) => columns.includes(name) && Object.hasOwn(offered, key))
    .map(({ key }) => key);
  if (keys.length === 0) return error;
  const wording = { kind: 'kit', key: 'validation.duplicate' } as const;
  const issues = keys.map((key) => issueFor({ path: [key], code: 'duplicate', wording }));
  const message = `Another row of "${layout.name}" has the same ${keys.map(quoted).join(' and ')}.`;
  const details = { cause: error };
  return new RepositoryError('DUPLICATE_VALUE', message, wordIssues(issues, undefined), details);
}

/** Reads `Key (lower(email::text))=(...)`, without its functions, types and literals. */
function namesInExpression(detail = ''): string[] {
  const key = /\((.*?)\)=\(/s.exec(detail)?.[1] ?? '';
  const tokens = key.matchAll(/'[^']*'|::[\w ]+|\w+\(|"((?:[^"]|"")+)"|(\w+)/g);
  return Array.from(tokens, ([, inQuotes, bare]) => inQuotes?.replaceAll('""', '"') ?? bare ?? '');
}
