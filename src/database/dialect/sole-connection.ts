// A dialect with one connection lends it to all who ask, or keeps a queue for each of its drivers.
// The kit keeps one queue for each connection, which all Databases on that connection share.
import { CompiledQuery, type Dialect, type Driver } from 'kysely';
import { perProcess } from '../../core/copies.js';
import { getOrCreate } from '../../core/maps.js';
import { ignore } from '../../core/waiting.js';
import { Turns } from '../session/turns.js';

/** About a terabyte, so as a limit it changes nothing. */
const FIRST_MARK = 2 ** 40;
const MARK = 'pragma temp.journal_size_limit';

const queues = perProcess('soleConnections', () => ({
  byDialect: new WeakMap<Dialect, Turns>(),
  byMark: new Map<number, Turns>(),
  marking: new Turns(),
}));

export function turnsOfDialect(dialect: Dialect): Turns {
  return getOrCreate(queues.byDialect, dialect, () => new Turns());
}

/**
 * Two dialects may hold the same SQLite handle, and neither shows it. So the handle gets a mark: a
 * setting that belongs to the connection, is not stored in the file, and outlasts a rollback.
 * Gives nothing for a handle that does not keep it.
 */
export async function turnsOfHandle(driver: Driver): Promise<Turns | undefined> {
  const connection = await driver.acquireConnection();
  const markAfter = async (sql: string) => {
    const result = await connection.executeQuery<object>(CompiledQuery.raw(sql)).catch(ignore);
    return Number(Object.values(result?.rows[0] ?? {})[0]);
  };
  await queues.marking.take();
  try {
    const known = queues.byMark.get(await markAfter(MARK));
    if (known) return known;
    const mark = FIRST_MARK + queues.byMark.size;
    if ((await markAfter(`${MARK} = ${mark}`)) !== mark) return undefined;
    return getOrCreate(queues.byMark, mark, () => new Turns());
  } finally {
    queues.marking.give();
    await driver.releaseConnection(connection);
  }
}
