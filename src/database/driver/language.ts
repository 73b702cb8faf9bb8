import type { QueryCompiler } from 'kysely';
import type { Driver } from './driver.js';

/** Gives the same adapter and compiler each time. They are too costly to make for each session. */
export function sharedLanguage(dialect: Driver['language']): Driver['language'] {
  const adapter = dialect.createAdapter();
  let spare: QueryCompiler | undefined;
  const compiler: QueryCompiler = {
    // A compiler that has thrown keeps state, and is dropped.
    compileQuery(node, queryId) {
      const borrowed = spare ?? dialect.createQueryCompiler();
      spare = undefined;
      const compiled = borrowed.compileQuery(node, queryId);
      spare = borrowed;
      return compiled;
    },
  };
  return {
    createAdapter: () => adapter,
    createQueryCompiler: () => compiler,
    createIntrospector: (db) => dialect.createIntrospector(db),
  };
}
