import type { ServerResponse } from 'node:http';
import { asHttp2, exposeCuts } from './http2.js';
import { onClose } from './on-close.js';
import type { RequestScope } from './request-scope.js';

/** What a route may have said about the body that it then failed to send. */
export const STALE_HEADERS = [
  'cache-control',
  'content-disposition',
  'content-encoding',
  'content-length',
  'content-location',
  'content-range',
  'content-type',
  'etag',
  'expires',
  'last-modified',
  'location',
  'transfer-encoding',
];

/** Ends the scope with the response. Whoever pipes a failed stream destroys it with the error. */
export function follow(scope: RequestScope, response: ServerResponse): void {
  const http2 = asHttp2(response);
  if (http2) exposeCuts(http2, (error) => scope.reportLate(error));
  onClose(response, () => {
    if (response.errored) scope.reportLate(response.errored);
    scope.end(response.headersSent ? response.statusCode : undefined);
  });
}

/** The status has been sent. Only a broken connection or stream tells the caller of the failure. */
export function cut(scope: RequestScope, error: unknown, response: ServerResponse): void {
  scope.reportLate(error);
  if (!response.writableEnded) response.destroy();
}
