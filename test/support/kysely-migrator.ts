import * as kysely from 'kysely';

// A variable, because 0.28 has no such path and a literal would be resolved at once.
const PATH_FROM_0_29 = 'kysely/migration';

export const Migrator: typeof kysely.Migrator =
  kysely.Migrator ?? (await import(PATH_FROM_0_29)).Migrator;
