import { Duplex } from 'node:stream';

const STARTUP = 0;
const TERMINATE = 'X'.charCodeAt(0);

/**
 * What pg takes for a socket, leading to PGlite. Sharing pg's client gives both back ends the same
 * parameters, result types and errors.
 */
export class EmbeddedSocket extends Duplex {
  readonly #send: (bytes?: Uint8Array) => void;

  /** `send` without bytes opens the connection. */
  constructor(send: (bytes?: Uint8Array) => void) {
    super();
    this.#send = send;
  }

  connect(): void {
    process.nextTick(() => this.emit('connect'));
  }

  setNoDelay(): void {}

  unref(): void {}

  override _read(): void {}

  // pg corks the messages of one statement, so each batch is complete.
  override _writev(writes: { chunk: Buffer }[], done: () => void): void {
    const bytes = Buffer.concat(writes.map(({ chunk }) => chunk));
    if (bytes[0] === STARTUP) this.#send();
    else if (bytes[0] === TERMINATE) this.destroy();
    // A copy, or posting it would clone the whole of the slab that small Buffers share.
    else this.#send(new Uint8Array(bytes));
    done();
  }
}
