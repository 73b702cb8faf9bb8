import { Server } from 'node:net';
import { rule } from '../../core/options.js';
import { ignore, now, within } from '../../core/waiting.js';
import { AppDrain } from './app.js';
import { ServerDrain } from './drain.js';

/** A function, whose signal aborts when its time is up, or a server, Fastify app or client to close. */
export type ShutdownHook = ((signal: AbortSignal) => unknown) | { close(): unknown };

export type ShutdownHookResult =
  | { readonly name: string; readonly outcome: 'ok' | 'timeout' }
  | { readonly name: string; readonly outcome: 'failed'; readonly error: unknown };

export interface Hook {
  readonly name: string;
  readonly timeout: number;
  run(signal: AbortSignal): unknown;
  /** Stops watching a server. */
  detach(): void;
}

const RESERVE_PER_HOOK = 1000;
const closable = rule.withMethods<{ close(): unknown; server?: unknown }>(
  'a function, a server or something with close()',
  'close',
);

export function toHook(name: string, given: ShutdownHook, timeout: number): Hook {
  if (typeof given === 'function') return { name, timeout, run: given, detach: ignore };
  const target = closable(given, 'hook');
  const server = target instanceof Server ? target : target.server;
  if (!(server instanceof Server)) {
    return { name, timeout, run: () => target.close(), detach: ignore };
  }
  const watched = target === server ? new ServerDrain(server) : new AppDrain(target, server);
  return { name, timeout, run: (signal) => watched.drain(signal), detach: () => watched.detach() };
}

/** Leaves time for the hooks that are `waiting`, so that one which hangs cannot starve them. */
export async function runHook(
  hook: Hook,
  deadline: number,
  waiting: number,
): Promise<ShutdownHookResult> {
  const { name } = hook;
  const left = Math.max(deadline - now(), 0);
  const reserved = waiting * Math.min(RESERVE_PER_HOOK, left / (waiting + 1));
  const controller = new AbortController();
  const work = async (): Promise<ShutdownHookResult> => {
    try {
      await hook.run(controller.signal);
      return { name, outcome: 'ok' };
    } catch (error) {
      return { name, outcome: 'failed', error };
    }
  };
  return within(work(), Math.min(hook.timeout, left - reserved), (): ShutdownHookResult => {
    controller.abort();
    return { name, outcome: 'timeout' };
  });
}
