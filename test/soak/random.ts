import { createHash } from 'node:crypto';

/** Whole numbers below a limit. Each named stream depends on the seed alone, not on the others. */
export function seededRandom(seed: number, stream: string) {
  let drawn = 0;
  return (limit: number) =>
    createHash('sha256').update(`${seed}/${stream}/${drawn++}`).digest().readUInt32BE() % limit;
}
