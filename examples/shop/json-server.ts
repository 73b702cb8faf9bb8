import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getLogger } from 'plinthkit/log';
import * as z from 'zod';

const MAX_BODY_BYTES = 4096;
const CLOSE_GRACE = 5000;

/** Thrown by a handler to answer with this status. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** `route` is the method and the path, as in `GET /products/mug`. The result is sent as JSON. */
type Handler = (route: string, request: IncomingMessage) => Promise<unknown>;

export async function serveJson(port: number, handle: Handler) {
  const server = createServer(async (request, response) => {
    const [status, body] = await answer(handle, request);
    if (!server.listening) response.setHeader('connection', 'close');
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async [Symbol.asyncDispose]() {
      setTimeout(() => server.closeAllConnections(), CLOSE_GRACE).unref();
      await once(server.close(), 'close');
    },
  };
}

async function answer(handle: Handler, request: IncomingMessage): Promise<[number, unknown]> {
  const route = `${request.method} ${request.url?.split('?')[0]}`;
  try {
    return [200, await handle(route, request)];
  } catch (error) {
    if (error instanceof Refusal) return [error.status, { error: error.message }];
    getLogger('shop').error({ err: error, route }, 'A request failed');
    return [503, { error: 'Something failed. Send the same request again.' }];
  }
}

export async function readJson<Body>(request: IncomingMessage, schema: z.ZodType<Body>) {
  const chunks: Buffer[] = [];
  let size = 0;
  let json: unknown;
  try {
    for await (const chunk of request) {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
    }
    if (size <= MAX_BODY_BYTES) json = JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Refusal(400, 'The body is not JSON.');
  }
  if (size > MAX_BODY_BYTES) throw new Refusal(413, `The body is over ${MAX_BODY_BYTES} bytes.`);
  const parsed = schema.safeParse(json);
  if (!parsed.success) throw new Refusal(400, z.prettifyError(parsed.error));
  return parsed.data;
}
