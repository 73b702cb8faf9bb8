// All that the kit knows of undici's insides. Its entry point is never loaded, since that would
// install a global dispatcher and so change the process's own fetch. A static import has no
// fallback, so package.json allows only the minor version of undici that is tested.
import type { Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import type * as undici from 'undici';
// @ts-expect-error: undici has types for its entry point only
import connectMethod from 'undici/lib/api/api-connect.js';
// @ts-expect-error: as above
import connector from 'undici/lib/core/connect.js';
// @ts-expect-error: as above
import agent from 'undici/lib/dispatcher/agent.js';
// @ts-expect-error: as above
import proxyAgent from 'undici/lib/dispatcher/env-http-proxy-agent.js';
// @ts-expect-error: as above
import pool from 'undici/lib/dispatcher/pool.js';
import type { RawHeaders } from '../response/raw-headers.js';

export type Connector = undici.buildConnector.connector;

export const Agent: typeof undici.Agent = agent;
export const EnvHttpProxyAgent: typeof undici.EnvHttpProxyAgent = proxyAgent;
export const Pool: typeof undici.Pool = pool;
export const buildConnector: (options: object) => (...args: Parameters<Connector>) => Socket =
  connector;

/** A pool to a proxy. Pools get their `connect` method from the entry point, so it is added here. */
export function createTunnelPool(proxy: URL, connect: Connector): undici.Pool {
  const tunnels = new Pool(proxy, { connect });
  const openTunnel = async (request: { signal: AbortSignal }) => {
    const opened = await connectMethod.call(tunnels, request);
    addAbortSignal(request.signal, opened.socket);
    return opened;
  };
  return Object.assign(tunnels, { connect: openTunnel });
}

type Controller = undici.Dispatcher.DispatchController;
type ParsedHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** undici's raw handler interface, which version 8 has dropped. */
export interface RawHandler {
  onConnect(abort: (reason: Error) => void): void;
  onHeaders(status: number, headers: RawHeaders, resume?: () => void, statusText?: string): boolean;
  /** Returns false to pause the response until `resume`. */
  onData(chunk: Buffer): boolean;
  onComplete(): void;
  onError(error: unknown): void;
}

/** Gives a raw handler the controller interface too, so that a dispatcher finds the one it knows. */
export function withControllerInterface(raw: RawHandler) {
  // A dispatcher that resumes a broken response may go on with another controller.
  let current: Controller;
  return {
    onConnect: raw.onConnect.bind(raw),
    onHeaders: raw.onHeaders.bind(raw),
    onData: raw.onData.bind(raw),
    onComplete: raw.onComplete.bind(raw),
    onError: raw.onError.bind(raw),

    onRequestStart(controller: Controller): void {
      current = controller;
      raw.onConnect((reason) => current.abort(reason));
    },
    // Not `controller.rawHeaders`, which lacks what an interceptor has changed.
    onResponseStart(
      controller: Controller,
      status: number,
      headers: ParsedHeaders,
      statusText?: string,
    ): void {
      current = controller;
      const pairs = Object.entries(headers).filter(([, value]) => value !== undefined);
      raw.onHeaders(status, pairs.flat() as RawHeaders, () => current.resume(), statusText);
    },
    onResponseData(controller: Controller, chunk: Buffer): void {
      current = controller;
      if (!raw.onData(chunk)) controller.pause();
    },
    onResponseEnd: () => raw.onComplete(),
    onResponseError: (_controller: unknown, error: unknown) => raw.onError(error),
  };
}
