// Each supported type: its SQL, its definitions, and texts that another program could have stored.
import fc from 'fast-check';
import { column } from 'plinthkit/repository';
import { z } from 'zod';

export const SET_UP = `
  create extension citext;
  create type mood as enum ('sad', 'Happy', 'a,"b"', 'NULL');
  create domain short_mail as citext check (length(value) < 50);
  create domain score as real`;

const MOODS = ['sad', 'Happy', 'a,"b"', 'NULL'];
const moods = fc.constantFrom(...MOODS);
const letters = fc.constantFrom(...'aAbBéÉß 0%_\\\'",{}🎉');
const text = fc.oneof(fc.string({ unit: letters, maxLength: 4 }), fc.constant('NULL'));
const whole = (bits) =>
  fc.bigInt(-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n).map(String);
const decimal = (digits) =>
  fc
    .tuple(fc.integer({ min: -9999, max: 9999 }), fc.stringMatching(new RegExp(`^\\d{${digits}}$`)))
    .map((parts) => parts.join('.'));
const reals = fc.oneof(fc.float(), fc.constantFrom(0.1, 0.3, 16_777_216, Number.NaN)).map(String);
const doubles = fc.oneof(fc.double(), fc.constantFrom(0.1, 1e21, Infinity)).map(String);

/** Among them are the days on which the zones below move their clocks, or skip a whole day. */
const days = fc.oneof(
  fc.constantFrom('2026-03-08', '2026-11-01', '2018-11-04', '2011-12-30', '2026-10-04'),
  fc
    .date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true })
    .map((date) => date.toISOString().slice(0, 10)),
);
export const ZONES = [
  'UTC',
  'America/New_York',
  'America/Sao_Paulo',
  'Pacific/Apia',
  'Australia/Lord_Howe',
  'Asia/Kathmandu',
];

const clocks = fc
  .tuple(
    fc.constantFrom('00:00', '01:30', '02:15', '03:15', '23:59'),
    fc.constantFrom('00', '00.000001', '00.000999', '00.001', '59.999999'),
  )
  .map((parts) => parts.join(':'));
const farDays = fc.constantFrom('0044-03-15 BC', '12000-01-01', 'infinity', '-infinity');
const dates = fc.oneof({ weight: 4, arbitrary: days }, farDays);
const times = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(days, clocks).map((parts) => parts.join(' ')) },
  farDays,
);
const bytes = fc
  .uint8Array({ maxLength: 3 })
  .map((data) => `\\x${Buffer.from(data).toString('hex')}`);
const listOf = (item) => fc.array(fc.option(item), { maxLength: 3 });

const define = (schema, type?) => column(schema.nullable(), type);
const list = (schema, type?) => define(z.array(schema.nullable()), type);

/** With `loose`, it is right although `checkTables` would name the type. */
export const TYPES = [
  { sql: 'text', column: define(z.string()), texts: text },
  { sql: 'varchar(4)', column: define(z.string()), texts: text },
  { sql: 'char(5)', column: define(z.string()), texts: text },
  { sql: 'char(5)', column: define(z.string(), 'char(5)'), texts: text },
  { sql: 'citext', column: define(z.string()), texts: text },
  { sql: 'short_mail', column: define(z.string(), 'citext'), texts: text },
  { sql: 'mood', column: define(z.enum(MOODS)), texts: moods },
  { sql: 'mood', column: define(z.enum(MOODS), 'mood'), texts: moods },
  { sql: 'mood', column: define(z.string()), texts: moods },
  { sql: 'char(7)', column: define(z.enum(MOODS)), texts: moods },
  { sql: 'uuid', column: define(z.guid()), texts: fc.uuid() },
  { sql: 'uuid', column: define(z.string()), texts: fc.uuid() },
  { sql: 'text', column: define(z.guid()), texts: fc.uuid() },
  { sql: 'smallint', column: define(z.int()), texts: whole(16) },
  { sql: 'integer', column: define(z.int()), texts: whole(32) },
  { sql: 'integer', column: define(z.number()), texts: whole(32) },
  { sql: 'bigint', column: define(z.string(), 'bigint'), texts: whole(64) },
  { sql: 'bigint', column: define(z.int()), texts: whole(53), loose: true },
  {
    sql: 'numeric',
    column: define(z.string(), 'numeric'),
    texts: fc.oneof(decimal(30), fc.constant('NaN')),
  },
  { sql: 'numeric(8, 2)', column: define(z.string(), 'numeric(8, 2)'), texts: decimal(2) },
  { sql: 'numeric(8, 2)', column: define(z.number()), texts: decimal(2), loose: true },
  { sql: 'real', column: define(z.number()), texts: reals },
  { sql: 'score', column: define(z.number(), 'real'), texts: reals },
  { sql: 'double precision', column: define(z.number()), texts: doubles },
  { sql: 'boolean', column: define(z.boolean()), texts: fc.boolean().map(String) },
  { sql: 'date', column: define(z.string(), 'date'), texts: dates },
  { sql: 'date', column: define(z.iso.date()), texts: dates },
  { sql: 'date', column: define(z.date()), texts: dates, loose: true },
  { sql: 'timestamptz', column: define(z.date()), texts: times },
  { sql: 'timestamptz', column: define(z.iso.datetime({ offset: true })), texts: times },
  { sql: 'timestamp(6)', column: define(z.date(), 'timestamp'), texts: times },
  { sql: 'timestamp', column: define(z.date()), texts: times, loose: true },
  { sql: 'time', column: define(z.string(), 'time'), texts: clocks },
  { sql: 'timetz', column: define(z.string(), 'timetz'), texts: clocks },
  {
    sql: 'interval',
    column: define(z.string(), 'interval'),
    texts: fc.constantFrom('1 day', '24 hours', '-1 mon 3.000001 s'),
  },
  {
    sql: 'inet',
    column: define(z.string(), 'inet'),
    texts: fc.oneof(fc.ipV4(), fc.constantFrom('::1', '10.0.0.1/8')),
  },
  {
    sql: 'cidr',
    column: define(z.string(), 'cidr'),
    texts: fc.constantFrom('10.0.0.0/8', '10.1.0.0/16'),
  },
  {
    sql: 'macaddr',
    column: define(z.string(), 'macaddr'),
    texts: fc.stringMatching(/^[0-9a-f]{12}$/),
  },
  { sql: 'money', column: define(z.string(), 'pg_catalog.money'), texts: whole(16) },
  { sql: 'bytea', column: define(z.instanceof(Buffer), 'bytea'), texts: bytes },
  { sql: 'varchar[]', column: list(z.string()), texts: listOf(text) },
  { sql: 'citext[]', column: list(z.string()), texts: listOf(text) },
  { sql: 'char(5)[]', column: list(z.string()), texts: listOf(text) },
  { sql: 'mood[]', column: list(z.enum(MOODS)), texts: listOf(moods) },
  { sql: 'uuid[]', column: list(z.guid()), texts: listOf(fc.uuid()) },
  { sql: 'smallint[]', column: list(z.int()), texts: listOf(whole(16)) },
  { sql: 'bigint[]', column: list(z.string(), 'bigint[]'), texts: listOf(whole(64)) },
  { sql: 'numeric[]', column: list(z.string(), 'numeric[]'), texts: listOf(decimal(30)) },
  { sql: 'real[]', column: list(z.number()), texts: listOf(reals) },
  { sql: 'boolean[]', column: list(z.boolean()), texts: listOf(fc.boolean().map(String)) },
  { sql: 'date[]', column: list(z.string(), 'date[]'), texts: listOf(dates) },
  { sql: 'timestamptz[]', column: list(z.date()), texts: listOf(times) },
  { sql: 'timestamp[]', column: list(z.date(), 'timestamp[]'), texts: listOf(times) },
  {
    sql: 'timestamp[]',
    column: list(z.date()),
    texts: listOf(fc.constantFrom('2026-11-01 01:30', '1850-01-01', '0044-03-15 BC')),
    loose: true,
  },
  { sql: 'inet[]', column: list(z.string(), 'inet[]'), texts: listOf(fc.ipV4()) },
  { sql: 'bytea[]', column: list(z.instanceof(Buffer), 'bytea[]'), texts: listOf(bytes) },
];
