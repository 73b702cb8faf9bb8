import { isDeepStrictEqual } from 'node:util';
import pg from 'pg';
import { type Reply, SUSPENDED } from '../results.js';
import { KnownColumns, type ParserFor } from './known-columns.js';
import type { QueryOverrides } from './query-timeout.js';

export type QueryCallback = (error: unknown, replies?: Reply | Reply[]) => void;

interface QueryWriter {
  /** Writes a statement's protocol messages up to their Sync. Gives the columns if it did not ask for them. */
  write(wire: pg.Connection, sql: string, values: string[]): KnownColumns | undefined;
  readonly parserFor: ParserFor;
}

/** pg's Query, with the parts that its types leave out. */
declare class DriverQuery {
  text: string;
  values: string[];
  queryMode: 'extended' | undefined;
  name: string | undefined;
  _accumulateRows: boolean;
  _result: {
    rows: unknown[];
    fields: readonly pg.FieldDef[];
    parseRow(texts: (string | null)[]): unknown;
  };
  constructor(text: string, values: string[]);
  handleDataRow(message: { fields: string[] }): void;
  handleCommandComplete(message: unknown, wire: pg.Connection): void;
  handlePortalSuspended(): void;
  handleReadyForQuery(wire: pg.Connection): void;
}

// By connection, since a copy of a query would lose a private field.
const writers = new WeakMap<pg.Connection, QueryWriter>();

/**
 * Tracing tools wrap `client.query`, and may change the query or pass on a copy of it. So this has
 * only pg's own fields: a copy with the prototype works as the original does, and one without it
 * is an ordinary query config, which pg runs unprepared.
 */
class CustomQuery extends (pg.Query as unknown as typeof DriverQuery) {
  lastCompletion: unknown;

  submit(wire: pg.Connection): void {
    const writer = writers.get(wire);
    const columns = writer?.write(wire, this.text, this.values);
    if (writer && columns) this.expect(columns, writer.parserFor);
  }

  expect(columns: KnownColumns, parserFor: ParserFor): void {
    this._accumulateRows = true;
    this._result.fields = columns.fields;
    this._result.parseRow = columns.rowParser(parserFor);
  }

  // The statement comes last. The commands before it are no part of its result.
  override handleCommandComplete(message: unknown): void {
    this.lastCompletion = message;
  }

  // pg would ask for the remaining rows, which a stream fetches when it needs them.
  override handlePortalSuspended(): void {
    this.lastCompletion = { text: SUSPENDED };
  }

  override handleReadyForQuery(wire: pg.Connection): void {
    if (this.lastCompletion) super.handleCommandComplete(this.lastCompletion, wire);
    super.handleReadyForQuery(wire);
  }
}

const { utils } = pg as { utils?: { prepareValue?(value: unknown): string } };

/** Turns a parameter into text or bytes, as pg does for its own queries. */
export const prepareValue = utils?.prepareValue as (value: unknown) => string;

const QUERY_METHODS = [
  'submit',
  'handleCommandComplete',
  'handlePortalSuspended',
  'handleReadyForQuery',
];
const WIRE_METHODS = ['parse', 'bind', 'describe', 'execute', 'close', 'sync'];

function hasMethods(object: unknown, names: string[]): boolean {
  return names.every((name) => typeof Object(object)[name] === 'function');
}

/** False if this pg no longer reads rows in the way that `expect` needs. */
export const canSkipDescription = ((): boolean => {
  try {
    const query = new CustomQuery('', []);
    query.expect(new KnownColumns([{ name: 'a' } as pg.FieldDef]), () => Number);
    query.handleDataRow({ fields: ['1'] });
    return isDeepStrictEqual(query._result.rows, [{ a: 1 }]);
  } catch {
    return false;
  }
})();

/** False if this pg lacks a part that custom queries need. Use plain `client.query` then. */
export function enableCustomQueries(client: pg.Client, writer: QueryWriter): boolean {
  writers.set(client.connection, writer);
  return (
    hasMethods(utils, ['prepareValue']) &&
    hasMethods(pg.Query.prototype, QUERY_METHODS) &&
    hasMethods(client.connection, WIRE_METHODS)
  );
}

/** Sends a statement through `client.query`, where tools see it, for the client's writer to encode. */
export function sendCustomQuery(
  client: pg.Client,
  { text, values, name }: Pick<DriverQuery, 'text' | 'values' | 'name'>,
  overrides: QueryOverrides,
  callback: QueryCallback,
): void {
  const query = new CustomQuery(text, values);
  query.name = name;
  query.queryMode = 'extended';
  client.query(Object.assign(query, overrides) as pg.QueryConfig, callback);
}
