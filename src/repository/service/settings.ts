import type { z } from 'zod';
import { mergeSettings, type Rules, rule } from '../../core/options.js';
import { objectSchemaRule } from '../plain.js';
import { planIncludes } from '../query/include.js';
import { schemaRule } from '../table/column.js';
import type { Fields, Layout } from '../table/layout.js';
import type { AnyTable, Changes, Include, Row } from '../table/types.js';

// biome-ignore lint/suspicious/noConfusingVoidType: a hook need not return anything
export type Amendment<Table extends AnyTable> = Changes<Table> | void;
type Awaitable<Value> = Value | PromiseLike<Value>;

export interface CrudServiceOptions<
  Table extends AnyTable,
  Create extends z.ZodType,
  Update extends z.ZodType,
  Response extends z.ZodObject,
> {
  /** Parses the input of `create`. It may be asynchronous. */
  create: Create;
  /** Parses the input of `update`. Its defaults are dropped for fields that were not given. */
  update: Update;
  /** Only the fields that it names leave the service. */
  response: Response;
  /** The relations that `response` needs. Default: none. */
  include?: Include<Table> | undefined;
  /**
   * Rejects a duplicate with `DUPLICATE_VALUE`, whose `issues` name the fields of the input. This
   * tells a caller which values exist, such as an email address. Default: false.
   */
  explainDuplicates?: boolean | undefined;
  /** Replaces or adds fields of a row before `response` is applied. Default: none. */
  overrides?(row: Row<Table>): object;
  /**
   * Runs first in the session of a create or an update. Throw to refuse the write. Default: none.
   */
  validate?(values: z.output<Create> | Partial<z.output<Update>>, current?: Row<Table>): unknown;
  /** Runs in the session. The fields that it returns are written too. Default: none. */
  beforeCreate?(values: z.output<Create>): Awaitable<Amendment<Table>>;
  /**
   * Runs in the session, with the row locked. The fields that it returns are written too.
   * Default: none.
   */
  beforeUpdate?(
    changes: Partial<z.output<Update>>,
    current: Row<Table>,
  ): Awaitable<Amendment<Table>>;
  /** Runs in the session, with the row locked. Throw to refuse the delete. Default: none. */
  beforeDelete?(current: Row<Table>): unknown;
  /** Runs after the outermost commit. A failure is only logged. Default: none. */
  afterCreate?(row: Row<Table>): unknown;
  /** Runs after the outermost commit. A failure is only logged. Default: none. */
  afterUpdate?(row: Row<Table>, previous: Row<Table>): unknown;
  /** Runs after the outermost commit. A failure is only logged. Default: none. */
  afterDelete?(previous: Row<Table>): unknown;
}

type Hook = ((...values: (Fields | undefined)[]) => unknown) | undefined;

const HOOKS = [
  'overrides',
  'validate',
  'beforeCreate',
  'beforeUpdate',
  'beforeDelete',
  'afterCreate',
  'afterUpdate',
  'afterDelete',
] as const;

export type Settings = Record<(typeof HOOKS)[number], Hook> & {
  create: z.ZodType;
  update: z.ZodType;
  response: z.ZodObject;
  include: unknown;
  explainDuplicates?: boolean;
};

export function createSettings(layout: Layout, options: unknown): Settings {
  const required = { create: schemaRule, update: schemaRule, response: objectSchemaRule };
  const rules = {
    ...required,
    explainDuplicates: rule.boolean,
    ...Object.fromEntries(HOOKS.map((name) => [name, rule.function<Hook>()])),
    include(given: unknown) {
      planIncludes(layout, given);
      return structuredClone(given);
    },
  } as unknown as Rules<Settings>;
  const settings = mergeSettings(rules, {} as Settings, options);
  for (const [name, check] of Object.entries(required)) check((settings as Fields)[name], name);
  return settings;
}
