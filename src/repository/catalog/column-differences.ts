import { LONGEST_SLUG } from '../query/slugs.js';
import type { Field } from '../table/column-spec.js';
import {
  DAY,
  FLOAT,
  INSTANT,
  INTEGER,
  ISO_DAY,
  ISO_INSTANT,
  TEXT,
  UUID,
} from '../table/families.js';
import { acceptsNull, builtInFamily, elementType } from '../table/sql-types.js';
import type { ColumnFacts } from './read.js';

/** A view has no constraints and defaults of its own, so only its types count. */
export function* columnDifferences(field: Field, facts: ColumnFacts, isStored: boolean) {
  if (!hasType(field, facts)) yield `is ${facts.type}, and is defined as ${field.type}`;
  const size = Number(/char\((\d+)\)$/.exec(facts.type)?.[1]);
  if (field.slug && size < Math.min(field.slug.maxLength, LONGEST_SLUG)) {
    yield `is ${facts.type}, which a slug may outgrow. Give slug() that maxLength`;
  }
  yield* labelDifferences(field, facts);
  if (isStored) yield* constraintDifferences(field, facts);
}

/** The precision of a time changes nothing in how it is read. */
const normalized = (type: string) =>
  type
    .replace(/^(time\w*)\(\d\)/, '$1')
    .replace(/^(numeric\(\d+)\)/, '$1,0)')
    .replace(', ', ',');

function hasType(field: Field, { type, typeNames, labels }: ColumnFacts): boolean {
  if (!field.family) return field.typeIsNamed ? type === field.type : /^jsonb?$/.test(type);
  const [defined, actual] = [elementType(field.type), elementType(type)];
  const isDefined = (name: string) => name === defined || name.endsWith(`.${defined}`);
  if (Boolean(field.isArray) !== (actual !== type)) return false;
  if (!builtInFamily(defined)) return typeNames.some(isDefined);
  if (field.typeIsNamed) {
    const isAnyLength = defined === 'varchar' && actual.startsWith(defined);
    return isAnyLength || normalized(actual) === normalized(defined);
  }
  const found = labels ? TEXT : builtInFamily(actual);
  if (field.family === FLOAT) return found === FLOAT || found === INTEGER;
  if (field.family === ISO_DAY) return found === TEXT || found === DAY;
  if (field.family === ISO_INSTANT) return found === TEXT || found === INSTANT;
  if (field.family === TEXT || field.family === UUID) return found === TEXT || found === UUID;
  return found === field.family;
}

function* labelDifferences({ labels: defined }: Field, { labels: actual, type }: ColumnFacts) {
  if (!defined || !actual) return;
  const onlyIn = (these: readonly string[], those: readonly string[]) =>
    these.flatMap((label) => (those.includes(label) ? [] : JSON.stringify(label))).join(', ');
  const [unknown, lacking] = [onlyIn(actual, defined), onlyIn(defined, actual)];
  if (unknown) yield `may hold ${unknown}, which its schema lacks`;
  if (lacking) yield `cannot hold ${lacking}, which the enum ${elementType(type)} lacks`;
}

function* constraintDifferences(field: Field, { notNull, hasDefault, isGenerated }: ColumnFacts) {
  const { kind, nullable, filled, sqlNull, schema } = field;
  // An optional schema also describes a column that the database fills.
  const isLeftOut = nullable && !acceptsNull(schema) && hasDefault;
  if (!nullable && !notNull && !isGenerated) yield 'may be NULL, and its schema is not nullable';
  if (nullable && notNull && !isLeftOut && (kind !== 'json' || sqlNull)) {
    yield 'is NOT NULL, and its schema is nullable or optional';
  }
  if (isGenerated && !isLeftOut && kind !== 'id' && filled?.by !== 'generation') {
    yield 'is generated, and is defined without generated()';
  }
  // The repository fills a timestamp, and a trigger may keep a generated() column.
  const needsDefault = filled && kind !== 'timestamp' && (filled.by !== 'generation' || notNull);
  if (needsDefault && !hasDefault) yield 'has no default, and is defined with one';
}
