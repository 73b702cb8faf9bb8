import type * as z from 'zod';
import { ContainerRun, type Role, running } from './container-run.js';
import {
  copyWith,
  ITEMS,
  isListOfScalars,
  isScalar,
  mapParts,
  partsAt,
  type Schema,
  WRAPPED,
} from './definitions.js';
import type { Result, Run } from './payload.js';

/** An intersection forgives a key that only one side refuses, so a side checks all its keys. */
type Place = Role | 'wrapped' | 'side';

/** A list of so few scalars, such as tags, is left to zod, which is faster. */
const SHORT_LIST = 20;

const copies = new WeakMap<Schema, Schema>();
const copiesAsSide = new WeakMap<Schema, Schema>();
const roots = new WeakMap<Schema, Schema>();

/** Acts as `schema` does, but holds a limited number of issues. `schema` is not changed. */
export function bounded<Given extends Schema>(schema: Given): Given {
  if (!roots.has(schema)) {
    const run = runAt(schema, false);
    const root: Run = (payload, context) =>
      new ContainerRun(payload, undefined).check(run, payload, context);
    roots.set(schema, standIn(schema, root));
  }
  return roots.get(schema) as Given;
}

/** Inherits all else, so that zod still sees whether it is optional, a literal or recursive. */
function standIn(schema: Schema, run: Run): Schema {
  return Object.create(schema, {
    _zod: { value: Object.create(schema._zod, { run: { value: run } }) },
  });
}

function standInAt(schema: Schema, place: Place): Schema {
  if (!needsStandIn(schema, place)) return schema;
  const role = place === 'wrapped' || place === 'side' ? undefined : place;
  return standIn(schema, runAt(schema, place === 'side', role));
}

function needsStandIn(schema: Schema, place: Place): boolean {
  return place === 'repeated' || place === 'key' || !isScalar(schema);
}

/** One function does it all, since each further stack frame lowers how deep valid input can be. */
function runAt(schema: Schema, isSide: boolean, role?: Role): Run {
  const alone = role && runAt(schema, isSide);
  const original = schema._zod;
  let copy: Schema['_zod'] | undefined;
  let isContainer = false;
  const isFlat = isListOfScalars(schema);
  return (payload, context) => {
    const outer = running.container;
    const held = alone && outer?.holdBack(alone, payload, context, role);
    if (held) return held;
    // On first use, since a recursive schema may have no end.
    if (!copy) {
      copy = copyOf(schema, isSide)._zod;
      isContainer = copy !== original && copy.def.type in ITEMS;
    }
    const { value } = payload;
    let result: Result;
    const isShort = isFlat && Array.isArray(value) && value.length <= SHORT_LIST;
    if (isContainer && !isShort) running.container = new ContainerRun(payload, outer);
    try {
      result = (isShort ? original : copy).run(payload, context);
    } finally {
      if (isContainer) running.container = outer;
    }
    return role && outer ? outer.receive(value, result, context, role) : result;
  };
}

function copyOf(schema: Schema, isSide: boolean): Schema {
  const known = isSide ? copiesAsSide : copies;
  const copy = known.get(schema) ?? withStandIns(schema, isSide);
  known.set(schema, copy);
  return copy;
}

function withStandIns(schema: Schema, isSide: boolean): Schema {
  const { def } = schema._zod;
  const inside = isSide || def.type === 'intersection' ? 'side' : 'wrapped';
  if (def.type === 'lazy') {
    const { innerType } = (schema as z.core.$ZodLazy)._zod;
    if (!def.checks?.length) return copyOf(innerType, isSide);
    const inner = standInAt(innerType, inside);
    return copyWith(schema, { getter: () => inner, _cachedInner: undefined });
  }
  // A function that takes the issues may build its result from them, so it gets them all.
  if (def.type === 'catch' && (def as z.core.$ZodCatchDef).catchValue.length > 0) return schema;
  const changes: Record<string, unknown> = {};
  const roles = ITEMS[def.type];
  for (const name of roles ? Object.keys(roles) : WRAPPED) {
    const place = roles?.[name] ?? inside;
    if (place === 'key' && isSide) continue;
    if (!partsAt(def, name).some((part) => needsStandIn(part, place))) continue;
    changes[name] = mapParts(def, name, (part) => standInAt(part, place));
  }
  return Object.keys(changes).length > 0 ? copyWith(schema, changes) : schema;
}
