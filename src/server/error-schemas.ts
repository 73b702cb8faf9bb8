import * as z from 'zod';

const code = z.string();
const requestId = z.string();

const details = {
  retryable: z.boolean(),
  context: z.record(z.string(), z.unknown()).optional(),
  issues: z
    .array(
      z.object({ source: z.string().optional(), field: z.string(), message: z.string(), code }),
    )
    .optional(),
  debug: z.object({ name: z.string(), message: z.string(), stack: z.string() }).optional(),
};

/** The body of a failure in the default format. `z.toJSONSchema` turns it into a schema for OpenAPI. */
export const ErrorEnvelopeSchema = z.object({
  success: z.literal(false),
  error: z.object({ code, message: z.string(), ...details }),
  requestId,
});

/** The body of a failure under `format: 'problem'`. */
export const ProblemDetailsSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int().min(400).max(599),
  detail: z.string(),
  code,
  ...details,
  requestId,
});
