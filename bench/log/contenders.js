import { mkdtempSync, rmSync, truncateSync } from 'node:fs';
import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pino from 'pino';
import { configureLogging, getLogger } from '../../dist/log/index.js';
import { cpuPerCall } from '../harness/load.js';

const LINES_PER_CALL = 100;
const SECRET_PATHS = ['req.headers.authorization', 'req.headers.cookie'];

const request = (id) => ({
  method: 'GET',
  url: `/orders/${id}?page=2&sort=date`,
  headers: {
    host: 'shop.example.com',
    'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 Chrome/140.0 Safari/537.36',
    accept: 'application/json',
    'accept-encoding': 'gzip, deflate, br',
    'accept-language': 'de-DE,de;q=0.9,en;q=0.8',
    referer: 'https://shop.example.com/orders',
    authorization: `Bearer eyJhbGciOiJIUzI1NiJ9.${id}`,
    cookie: `session=${id}; theme=dark`,
  },
});

const REQUESTS = {
  plain: request,
  node: (id) => Object.assign(new IncomingMessage(new Socket()), request(id)),
};

/** `open` gets the path of the file to write, or nothing for a destination that discards. */
const contender =
  (open) =>
  ({ kind, toFile }) => {
    const folder = mkdtempSync(join(tmpdir(), 'plinthkit-bench-'));
    process.on('SIGTERM', () => process.exit());
    process.on('exit', () => rmSync(folder, { recursive: true }));
    const path = toFile ? join(folder, 'app.log') : undefined;
    const log = open(path, kind);
    const requests = Array.from({ length: LINES_PER_CALL }, (_, id) => REQUESTS[kind](id));
    const round = cpuPerCall(() => {
      for (const req of requests) log.info({ req, status: 200, duration: 12.4 }, 'request served');
    });
    return async (milliseconds) => {
      if (path) truncateSync(path);
      const { cpu } = await round(milliseconds);
      return { microseconds: (cpu * 1000) / LINES_PER_CALL };
    };
  };

/** Reading a character makes V8 join the pieces of the line, as any real destination does. */
const discard = { write: (line) => line.charCodeAt(line.length >> 1) };

/** What the kit keeps of Node's request. pino's standard serializer is slower. */
const shownOfRequest = ({ method, url, headers }) => ({ method, url, headers });

const withPino = (options, fileOptions) =>
  contender((dest, kind) => {
    const serializers = kind === 'node' ? { req: shownOfRequest } : {};
    const destination = dest ? pino.destination({ dest, sync: true, ...fileOptions }) : discard;
    return pino({ name: 'shop', serializers, ...options }, destination);
  });

export const contenders = {
  plinthkit: contender((file) => {
    configureLogging(file ? { file, destination: false } : { destination: discard });
    return getLogger('shop');
  }),
  'pino with redact': withPino({ redact: SECRET_PATHS }),
  'buffered pino with redact': withPino({ redact: SECRET_PATHS }, { minLength: 4096 }),
  'pino without redact': withPino({}),
};
