// PostgreSQL fixes the types of parameters when it prepares a statement. If a column's type changes
// later, values are still read as the old type and then cast, without an error: '007' becomes '7'.

const ANY_TEXT = /^/;
const INTEGER = /^(?:0|-?[1-9]\d*)$/;

/** By type id, the texts that the type reads and prints back unchanged. */
const KEPT_AS_WRITTEN = new Map([
  [16, /^(?:true|false)$/], // boolean
  [20, INTEGER], // int8
  [21, INTEGER], // int2
  [23, INTEGER], // int4
  [25, ANY_TEXT], // text
  [1043, ANY_TEXT], // varchar
  [2950, /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/], // uuid
]);

/** Whether reading `values` as `types` loses nothing, whatever their columns have become since. */
export function passUnchanged(values: readonly unknown[], types: readonly number[]): boolean {
  return values.every(
    (value, index) =>
      value === null ||
      (typeof value === 'string' && KEPT_AS_WRITTEN.get(types[index] as number)?.test(value)),
  );
}
