import { expect, test } from 'vitest';
import { recordingLogger, until } from '../support/index.js';
import { failure, notes, postgresSchema, write } from './helpers.js';

const { open } = postgresSchema();
const sql = 'insert into "notes" ("text") values ($1)';
const duration = expect.any(Number);

test('parameters are hidden unless asked for', async () => {
  const entries = [];
  const db = open().logQueries({ log: (entry) => entries.push(entry) });
  await db.session((tx) => write(tx, 'secret'));
  await failure(write(db.query, 'secret'));
  await write(db.logQueries({ parameters: true }).query, 'shown');
  await write(db.logQueries(false).query, 'quiet');
  expect(entries).toEqual([
    { sql, duration, rowCount: 1 },
    { sql, duration, errorCode: 'UNIQUE_VIOLATION' },
    { sql, duration, rowCount: 1, parameters: ['shown'] },
  ]);
});

test('a failing log changes nothing else', async () => {
  const logger = recordingLogger();
  const db = open({ logger });
  await db.logQueries({ log: () => JSON.parse('') }).session((tx) => write(tx, 'a'));
  await until(() => logger.lines.length === 1);
  expect(await notes(db.query)).toEqual(['a']);
});

test('a variant that turns the log off stays out of the log of a session that it joins', async () => {
  const logged = [];
  const db = open();
  const loud = db.logQueries({ log: (entry) => logged.push(entry.parameters), parameters: true });
  await loud.session(async () => {
    await write(loud.logQueries(false).statementTimeout('5s').query, 'secret');
    await write(db.query, 'plain');
  });
  expect(logged).toEqual([['plain']]);
});
