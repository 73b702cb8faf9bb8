import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { SerializationError, superjsonSerializer } from 'plinthkit/serializer';
import { describe, expect, it } from 'vitest';
import { roundTrip, serializers } from './helpers.js';

const RUNS = { seed: 20_261, numRuns: 500 };

const text = fc.string({
  unit: fc.constantFrom(...'a0.\\"\0é😀\ufeff\ufffd', '\ud800', '\udc00'),
  maxLength: 4,
});
const key = fc.oneof(text, fc.constantFrom('__proto__', 'constructor', 'prototype', 'toJSON'));
const record = (value) =>
  fc.array(fc.tuple(key, value), { maxLength: 4 }).map((entries) => Object.fromEntries(entries));

function trees(leaves, containers = (_inner) => []) {
  return fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(...leaves),
      fc.array(tie('tree'), { maxLength: 4 }),
      record(tie('tree')),
      ...containers(tie('tree')),
    ),
  })).tree;
}

const jsonLeaves = [
  text,
  fc.boolean(),
  fc.constant(null),
  fc.maxSafeInteger(),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
];
const richLeaves = [
  ...jsonLeaves,
  fc.constantFrom(undefined, -0, Number.NaN, Infinity, -Infinity),
  fc.bigInt(),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array(),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
];
const richContainers = (inner) => [
  fc.array(inner, { maxLength: 3 }).map((members) => new Set(members)),
  fc.array(fc.tuple(inner, inner), { maxLength: 3 }).map((entries) => new Map(entries)),
  record(inner).map((fields) => Object.setPrototypeOf(fields, null)),
];

const HELD = {
  json: trees(jsonLeaves),
  msgpack: trees(richLeaves, richContainers),
  superjson: trees(
    [
      ...richLeaves,
      fc.float32Array(),
      fc.bigUint64Array(),
      fc.webUrl().map((url) => new URL(url)),
      text.map((source) => new RegExp(source.replaceAll('\\', '/'), 'g')),
    ],
    (inner) => [...richContainers(inner), inner.map((cause) => new Error('failed', { cause }))],
  ),
};

const anything = fc.anything({
  key,
  maxDepth: 3,
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
});

describe.each(serializers)('%s', (name, serializer) => {
  it('gives back every value of the types that it holds', () => {
    fc.assert(
      fc.property(HELD[name], (value) => deepStrictEqual(roundTrip(serializer, value), value)),
      RUNS,
    );
  });

  it('gives back or refuses anything', () => {
    fc.assert(
      fc.property(anything, (value) => {
        let data;
        try {
          data = serializer.marshal(value);
        } catch (error) {
          expect(error).toBeInstanceOf(SerializationError);
          return;
        }
        deepStrictEqual(serializer.unmarshal(Buffer.from(data)), value);
      }),
      RUNS,
    );
  });

  it('fails on a changed byte with nothing but a SerializationError', () => {
    fc.assert(
      fc.property(HELD[name], fc.nat(), fc.nat(255), (value, position, byte) => {
        const data = Buffer.from(serializer.marshal(value));
        data[position % data.length] = byte;
        try {
          serializer.unmarshal(data);
        } catch (error) {
          expect(error).toMatchObject({ name: 'SerializationError', code: 'UNREADABLE_DATA' });
        }
      }),
      RUNS,
    );
  });
});

it('superjson keeps the shape of any graph of objects and arrays', () => {
  const edges = fc.array(fc.tuple(fc.nat(5), text, fc.nat(5)), { maxLength: 16, size: 'max' });
  fc.assert(
    fc.property(edges, (links) => {
      const nodes = [{}, [], {}, [], { at: new Date(1) }, new Set([1n])];
      for (const [from, name, to] of links) {
        const node = nodes[from % 5];
        if (Array.isArray(node)) node.push(nodes[to]);
        else node[name] = nodes[to];
      }
      const copies = new Map();
      const compare = (node, copy) => {
        if (copies.has(node)) return expect(copy).toBe(copies.get(node));
        copies.set(node, copy);
        if (node instanceof Date || node instanceof Set) return deepStrictEqual(copy, node);
        expect(Object.keys(copy)).toEqual(Object.keys(node));
        for (const name of Object.keys(node)) compare(node[name], copy[name]);
      };
      compare(nodes[0], roundTrip(superjsonSerializer, nodes[0]));
      expect(new Set(copies.values()).size).toBe(copies.size);
    }),
    RUNS,
  );
});
