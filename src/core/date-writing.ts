import { perRelease } from './copies.js';

/** Whether `pg` was told to write Dates as UTC. A Database fills it in, so that tables need not load `pg`. */
export const dateWriting = perRelease('database.dateWriting', () => ({
  isUtc: (): boolean => false,
}));
