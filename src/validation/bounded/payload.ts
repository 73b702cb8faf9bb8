import type * as z from 'zod';

/** A value and its issues so far, as zod passes them from schema to schema. */
export type Payload = z.core.ParsePayload;
export type Context = z.core.ParseContextInternal;
export type Result = Payload | Promise<Payload>;
/** A schema's `_zod.run`, which is private to zod. */
export type Run = (payload: Payload, context: Context) => Result;
