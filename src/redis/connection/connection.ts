import { ReplyDeadline } from '../../core/alarm.js';
import { isReplyError, timedOut, translated } from '../errors.js';
import type { RedisClient } from '../ioredis/client.js';
import { untilAbandoned } from '../ioredis/late-commands.js';

/** `abandoned()` turns true once the caller has stopped waiting: send nothing more after that. */
export type Operation<Result> = (client: RedisClient, abandoned: () => boolean) => Promise<Result>;

/** Connects on demand, and puts a deadline on every operation. */
export abstract class Connection {
  /** The client, if it can take a command right now. */
  abstract get ready(): RedisClient | undefined;

  /** Concurrent callers share one attempt. It does not keep the process alive by itself. */
  abstract connect(): Promise<RedisClient>;

  abstract close(): void;

  /** A command went unanswered for `waited` ms, so the connection may be dead. */
  protected abstract onTimeout(client: RedisClient, waited: number): void;

  /** Redis answered with an error, which may show that this is no longer the right server. */
  protected abstract onErrorReply(client: RedisClient, error: Error): void;

  /**
   * Connects if need be and runs `operation`, all within `timeout`. Redis's own error replies pass
   * through; every other failure is a `RedisError`.
   */
  run<Result>(operation: Operation<Result>, timeout: number): Promise<Result> {
    return new Promise((resolve, reject) => this.send(operation, timeout, resolve, reject));
  }

  /** `run` for hot paths. It calls exactly one of the callbacks, and they must not throw. */
  send<Result>(
    operation: Operation<Result>,
    timeout: number,
    onResult: (result: Result) => void,
    onFailure: (error: unknown) => void,
  ): void {
    const readyClient = this.ready;
    let sentOn: RedisClient | undefined;
    let settled = false;
    let deadline: ReplyDeadline | undefined;

    const abandoned = () => settled;
    const succeed = (result: Result) => {
      if (settled) return;
      settled = true;
      deadline?.cancel();
      onResult(result);
    };
    const fail = (error: unknown) => {
      if (settled) return;
      settled = true;
      deadline?.cancel();
      onFailure(error);
    };
    const sendOn = (client: RedisClient) => {
      if (settled) return;
      sentOn = client;
      try {
        const answer = client.isCluster
          ? untilAbandoned(abandoned, () => operation(client, abandoned))
          : operation(client, abandoned);
        answer.then(succeed, (error) => {
          if (isReplyError(error)) this.onErrorReply(client, error);
          fail(translated(error));
        });
      } catch (error) {
        fail(error);
      }
    };

    if (readyClient) sendOn(readyClient);
    else this.connect().then(sendOn, fail);
    if (settled) return;

    const expire = () => {
      fail(timedOut(sentOn ? 'Redis did not answer' : 'Could not connect to Redis', timeout));
      if (sentOn) this.onTimeout(sentOn, readyClient ? timeout : 0);
    };
    // Set after sending, so that its cost falls in the time that Redis is at work.
    deadline = new ReplyDeadline(timeout, expire);
  }
}
