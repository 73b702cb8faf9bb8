import { z } from 'zod';
import { rule } from '../../core/options.js';
import { type Column, column } from './column.js';

export type PublicationStatus = 'draft' | 'scheduled' | 'published';

/**
 * Adds `publishedAt`: `null` is a draft, and a future date is scheduled. The status follows from
 * the date alone, so no job has to publish a scheduled row.
 */
export function publishing(): { publishedAt: Column<Date | null, Date | null | undefined> } {
  return { publishedAt: column(z.date().nullable()).index() };
}

/** Returns whether the row is a draft, scheduled or published at `now`. */
export function publicationStatus(
  { publishedAt }: { publishedAt: Date | null },
  now = new Date(),
): PublicationStatus {
  if (publishedAt === null) return 'draft';
  return publishedAt <= now ? 'published' : 'scheduled';
}

/** A filter for the rows that have `status` at the moment of this call. */
export function wherePublication(
  status: PublicationStatus,
  now = new Date(),
): { publishedAt: null | { gt: Date } | { lte: Date } } {
  rule.oneOf('draft', 'scheduled', 'published')(status, 'status');
  if (status === 'draft') return { publishedAt: null };
  return { publishedAt: status === 'published' ? { lte: now } : { gt: now } };
}
