import type { WriteStream } from 'node:tty';
import { prettyLine } from './pretty/line.js';
import type { LogDestination, LoggingSettings } from './settings.js';
import { SyncWriter } from './sync-writer.js';

const writers = { stdout: new SyncWriter(1), stderr: new SyncWriter(2) };

/** Formats one of pino's JSON lines and writes it. */
export function writeLine(
  json: string,
  destination: Exclude<LoggingSettings['destination'], false>,
  format: LoggingSettings['format'],
): void {
  const standard = typeof destination === 'string';
  const stream: LogDestination & Partial<Pick<WriteStream, 'isTTY' | 'hasColors'>> = standard
    ? process[destination]
    : destination;
  const pretty = format === 'pretty' || (format === 'auto' && stream.isTTY);
  const line = pretty ? prettyLine(json, stream.hasColors?.() ?? false) : json;
  // Test runners and monitoring agents capture output by replacing `write`. A Windows console
  // needs Node's stream to show text beyond ASCII.
  const needsStream =
    Object.hasOwn(stream, 'write') || (stream.isTTY && process.platform === 'win32');
  (standard && !needsStream ? writers[destination] : stream).write(line);
}
