import type pg from 'pg';

export type ParserFor = (type: number) => unknown;
type Row = Record<string, unknown>;

/**
 * The columns of a prepared statement. The server refuses to run one whose columns have changed, so
 * it need not describe them again, nor pg read that, which is a tenth of a small query's time.
 */
export class KnownColumns {
  readonly fields: readonly pg.FieldDef[];
  readonly #emptyRow: Row;

  constructor(fields: readonly pg.FieldDef[]) {
    this.fields = fields;
    // Unlike assignment, `fromEntries` makes `__proto__` a field like any other.
    this.#emptyRow = Object.fromEntries(fields.map(({ name }) => [name, null]));
  }

  /** The parsers are looked up for each run, since they may differ between runs. */
  rowParser(parserFor: ParserFor): (texts: readonly (string | null)[]) => Row {
    const { fields } = this;
    const parsers = fields.map(
      ({ dataTypeID }) => parserFor(dataTypeID) as (text: string) => unknown,
    );
    return (texts) => {
      const row = { ...this.#emptyRow };
      for (let at = 0; at < fields.length; at++) {
        const text = texts[at] as string | null;
        const parse = parsers[at] as (text: string) => unknown;
        row[(fields[at] as pg.FieldDef).name] = text === null ? null : parse(text);
      }
      return row;
    };
  }
}
