import { randomUUID } from 'node:crypto';

// Room for UUIDs, ULIDs, base64 and the trace ids of load balancers; none for spaces or quotes.
const SANE_ID = /^[\w.:=+/@-]{1,128}$/;

/** The caller's id if it is safe to log and send on, and otherwise a new one. */
export function chooseRequestId(incoming: string | undefined): string {
  return incoming !== undefined && SANE_ID.test(incoming) ? incoming : randomUUID();
}
