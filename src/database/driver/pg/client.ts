// This folder has all that the kit knows of pg's insides. The protocol events have no public
// counterpart, so package.json allows only the minor version of pg that is tested.
import type pg from 'pg';

/** The private fields read here. Each is optional. */
interface Private {
  readyForQuery?: boolean;
  processID?: unknown;
  secretKey?: unknown;
  unref?(): void;
}

export interface ProtocolListener {
  onBind(): void;
  onColumns(description: { fields: pg.FieldDef[] }): void;
  onParameterTypes(types: readonly number[]): void;
  /** `tag` is the server's name for the command, such as COMMIT. */
  onCommandComplete(tag: string): void;
  /** One of the few settings whose changes the server reports. */
  onSetting(name: string, value: string): void;
  onError(error: unknown): void;
}

/** Reports the server's messages that pg keeps to itself. */
export function listenToProtocol(client: pg.Client, listener: ProtocolListener): void {
  client.connection
    .on('bindComplete', listener.onBind)
    .on('rowDescription', listener.onColumns)
    .on('parameterStatus', (message) =>
      listener.onSetting(message.parameterName, message.parameterValue),
    )
    .on('parameterDescription', (message) => listener.onParameterTypes(message.dataTypeIDs))
    .on('commandComplete', (message) => listener.onCommandComplete(message.text))
    .on('errorMessage', listener.onError);
}

/**
 * pg decodes replies in its socket's listener, where an error would end the process. Call this once
 * it has connected, since TLS replaces the socket.
 */
export function catchReadErrors(client: pg.Client, onError: (error: unknown) => void): void {
  const { stream } = client.connection;
  for (const read of stream.listeners('data') as ((chunk: Buffer) => void)[]) {
    stream.on('data', (chunk) => {
      try {
        read(chunk);
      } catch (error) {
        onError(error);
      }
    });
    stream.off('data', read);
  }
}

/** Without the field, the caller waits for the public `drain` event. */
export function isReadyForQuery(client: pg.Client): boolean {
  return (client as Private).readyForQuery === true;
}

/** What a cancel request must quote. Without it, the caller drops the connection instead. */
export function cancelKeyOf(client: pg.Client): [number, number] | undefined {
  const { processID, secretKey } = client as Private;
  return typeof processID === 'number' && typeof secretKey === 'number'
    ? [processID, secretKey]
    : undefined;
}

/** Without the method, an idle pool keeps the process alive until `close()`. */
export function unrefSocket(client: pg.Client): void {
  (client as Private).unref?.();
}

/** Closes at once: `end` waits for the server, which may be silent. */
export function destroySocket(client: pg.Client): void {
  client.connection.stream.destroy();
}
