import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { jsonSerializer, superjsonSerializer, typed } from 'plinthkit/serializer';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { failure, roundTrip, serializers } from './helpers.js';

const User = z.object({ id: z.number(), tags: z.array(z.object({ name: z.string() })) });
const isoDate = z.codec(z.iso.datetime(), z.date(), {
  decode: (text) => new Date(text),
  encode: (date) => date.toISOString(),
});

describe.each(serializers)('over %s', (_, inner) => {
  it('gives back a value that fits', () => {
    const user = { id: 1, tags: [{ name: 'a' }] };
    expect(roundTrip(typed(User, inner), user)).toStrictEqual(user);
    expect(roundTrip(typed(User.optional(), inner), undefined)).toBeUndefined();
  });

  it('refuses a value that does not fit, in both directions', () => {
    const wrong = { id: 'hunter2', tags: [] };
    const users = typed(User, inner);
    for (const work of [() => users.marshal(wrong), () => users.unmarshal(inner.marshal(wrong))]) {
      const error = failure(work);
      expect(error).toMatchObject({ code: 'SCHEMA_MISMATCH', path: '$.id' });
      expect(error.message).toContain('expected number');
      expect(inspect(error, { depth: null })).not.toContain('hunter2');
    }
  });

  it("stores a codec's input side", () => {
    const events = typed(z.object({ at: isoDate }), inner);
    const data = events.marshal({ at: new Date(0) });
    expect(inner.unmarshal(data)).toStrictEqual({ at: '1970-01-01T00:00:00.000Z' });
    expect(events.unmarshal(data)).toStrictEqual({ at: new Date(0) });
  });
});

const lossy = z.codec(z.number(), z.number(), { encode: Math.round, decode: (n) => n });

it.each([
  ['strips a field', User, { id: 1, tags: [{ name: 'a', color: 'red' }] }, '$.tags[0].color'],
  ['trims text', z.object({ name: z.string().trim() }), { name: ' a' }, '$.name'],
  ['transforms one way', z.array(z.number().transform((n) => n * 100)), [0, 1], '$[1]'],
  ['loses precision', lossy, 1.5, '$'],
])('refuses a value when the schema %s', (_, schema, value, path) => {
  const error = failure(() => typed(schema).marshal(value));
  expect(error).toMatchObject({ code: 'UNSERIALIZABLE_VALUE', path });
});

it('accepts a value that a one-way transform leaves alone', () => {
  expect(roundTrip(typed(z.string().transform((s) => s.toLowerCase())), 'ada')).toBe('ada');
});

it('applies the present schema to data written under an earlier one', () => {
  const data = typed(z.object({ id: z.number(), old: z.number() })).marshal({ id: 1, old: 2 });
  const present = typed(z.object({ id: z.number(), role: z.string().default('guest') }));
  expect(present.unmarshal(data)).toStrictEqual({ id: 1, role: 'guest' });
});

it("passes on the inner serializer's refusal", () => {
  const error = failure(() => typed(z.date(), jsonSerializer).marshal(new Date(0)));
  expect(error.message).toContain('an instance of Date');
});

it('refuses an asynchronous schema', () => {
  const serializer = typed(z.string().refine(async () => true));
  expect(failure(() => serializer.marshal('a')).message).toContain('synchronous');
});

it('checks its arguments', () => {
  expect(() => typed(superjsonSerializer)).toThrow('"schema"');
  expect(() => typed(User, JSON)).toThrow('"serializer"');
  expect(() => typed(User, { marshal: String, unmarshal: String })).toThrow('"serializer.format"');
});

it('takes objects from another realm, and objects without a prototype', () => {
  const user = { id: 1, tags: [{ name: 'a' }] };
  const foreign = runInNewContext(`(${JSON.stringify(user)})`);
  for (const given of [foreign, Object.assign(Object.create(null), user)]) {
    expect(roundTrip(typed(User), given)).toStrictEqual(user);
  }
  expect(roundTrip(typed(z.unknown()), runInNewContext('[new Date(1)]'))).toEqual([new Date(1)]);
  foreign.tags[0].color = 'red';
  expect(failure(() => typed(User).marshal(foreign)).path).toBe('$.tags[0].color');
});
