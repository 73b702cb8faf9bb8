import { configureLogging } from 'plinthkit/log';

/** Sends `getLogger`'s output to memory, from a known configuration. */
export function capture(options = {}) {
  const written: string[] = [];
  const destination = { write: (line: string) => written.push(line) };
  configureLogging({ destination, file: false, sampling: false });
  configureLogging({ level: 'info', format: 'auto', redact: [], ...options });
  return { text: () => written.join(''), lines: () => written.map((line) => JSON.parse(line)) };
}

export function parseLines(output: string) {
  return output
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
