import type { ServerResponse } from 'node:http';

/** Node warns of a leak past ten listeners, and `pipeline` alone takes most of them. */
export function onClose(response: ServerResponse, listener: () => void): void {
  const most = response.getMaxListeners();
  if (most > 0) response.setMaxListeners(most + 1);
  response.on('close', listener);
}
