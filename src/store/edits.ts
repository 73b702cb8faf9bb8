import { rule } from '../core/options.js';
import { copyIn, copyOut, type JsonObject, type JsonValue } from './json.js';
import { deleteAt, parsePath, setAt, valueAt } from './paths.js';

/** Changes `data` in place, or throws and leaves it. Its arguments were checked when it was made. */
export type Edit<Result> = (data: JsonObject) => Result;

export function setting(path: unknown, value: unknown): Edit<void> {
  const keys = parsePath(path);
  const copy = copyIn(value, keys);
  return (data) => setAt(data, keys, copy);
}

export function updating(path: unknown, change: unknown): Edit<JsonValue> {
  const keys = parsePath(path);
  const compute = rule.function<(current: unknown) => unknown>()(change, 'change');
  return (data) => {
    const value = copyIn(compute(copyOut(valueAt(data, keys))), keys);
    setAt(data, keys, value);
    return copyOut(value);
  };
}

export function deleting(path: unknown): Edit<boolean> {
  const keys = parsePath(path);
  return (data) => deleteAt(data, keys);
}
