/** Takes a response body piece by piece. */
export interface BodySink {
  /** Returns false to ask for a pause until `onDrain`, which the writer sets. */
  write(chunk: Buffer): boolean;
  onDrain: (() => void) | undefined;
  end(): void;
  /** Frees what the sink holds when the body will not be finished. */
  destroy(): void;
}
