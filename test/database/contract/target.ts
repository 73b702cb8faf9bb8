/** What some tests of the contract need. A target that lacks one gives the reason. */
type Feature =
  'PostgreSQL syntax' | "the kit's own pool" | 'fencing' | 'slow statements' | 'update returning';

/** What the contract must know about the database that it runs on. */
export interface Target {
  /** The tests that need these are left out. */
  readonly lacks: Partial<Record<Feature, string>>;
  /** SQL that fails as PostgreSQL does with this SQLSTATE. */
  raise(state: string): string;
  sleep(seconds: number): string;
}

export const POSTGRES: Target = {
  lacks: {},
  raise: (state) => `do $$ begin raise exception 'raised' using errcode = '${state}'; end $$`,
  sleep: (seconds) => `select pg_sleep(${seconds})`,
};
