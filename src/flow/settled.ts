export type Settled<Value> =
  { readonly ok: true; readonly value: Value } | { readonly ok: false; readonly error: unknown };

/** How `work` ended, whether it threw at once or later. */
export async function settle<Value>(work: () => Value): Promise<Settled<Awaited<Value>>> {
  try {
    return { ok: true, value: await work() };
  } catch (error) {
    return { ok: false, error };
  }
}
