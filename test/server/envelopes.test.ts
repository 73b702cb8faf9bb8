import { paginated, pagination, success } from 'plinthkit/server';
import { ValidationError } from 'plinthkit/validation';
import { expect, test } from 'vitest';

test('pagination has defaults, limits and an offset', () => {
  expect(pagination({ page: '' })).toEqual({ page: 1, limit: 20 });
  expect(pagination({}, { maxLimit: 5 }).limit).toBe(5);
  expect(pagination({ limit: 500 }, { maxLimit: 500 }).limit).toBe(500);
  const asked = pagination(new URLSearchParams('page=3&limit=100'));
  expect([{ ...asked }, asked.offset]).toEqual([{ page: 3, limit: 100 }, 200]);
  expect(() => pagination({}, { defaultLimit: 101 })).toThrow('"defaultLimit"');
  expect(() => pagination('page=2')).toThrow('"query"');
});

test.each([
  ['0'],
  ['-1'],
  ['1.5'],
  ['1e1'],
  ['0x10'],
  [' '],
  ['9'.repeat(400)],
  ['1000000001'],
  [['1', '2']],
])('pagination refuses %j', (value) => {
  for (const name of ['page', 'limit']) {
    expect(() => pagination({ [name]: value })).toThrow(ValidationError);
  }
});

test('the page parameters can have other names, which issues use', () => {
  const names = { pageQuery: 'p', limitQuery: 'per_page' };
  expect(pagination({ p: '2', per_page: '5', limit: 'x' }, names)).toEqual({ page: 2, limit: 5 });
  expect(() => pagination({ p: '0', per_page: '101' }, names)).toThrow(/^p: .*; per_page: /);
  expect(() => pagination({ limit: '101' })).toThrow(/^limit: /);
  expect(() => pagination({}, { limitQuery: 'page' })).toThrow('"limitQuery"');
});

test('a name with brackets is found however the query was parsed', () => {
  const names = { pageQuery: 'page[number]', limitQuery: 'page[size]' };
  const flat = { 'page[size]': '5' };
  for (const query of [flat, new URLSearchParams(flat), { page: { size: '5' } }]) {
    expect(pagination(query, names)).toEqual({ page: 1, limit: 5 });
  }
  expect(() => pagination({ page: { size: '0' } }, names)).toThrow('page[size]: ');
});

test('success always has data', () => {
  expect(success()).toEqual({ success: true, data: null });
  expect(success(0, { message: 'Saved' })).toEqual({ success: true, data: 0, message: 'Saved' });
});

test.each([
  [0, 1, { pages: 0, hasNext: false, hasPrevious: false }],
  [40, 2, { pages: 2, hasNext: false, hasPrevious: true }],
  [41, 2, { pages: 3, hasNext: true, hasPrevious: true }],
])('%i items seen from page %i', (total, page, expected) => {
  expect(paginated({ items: ['a'], total }, { page, limit: 20 })).toEqual({
    success: true,
    data: ['a'],
    pagination: { page, limit: 20, total, ...expected },
  });
});

test('a total that a driver gave as text is named', () => {
  expect(() => paginated({ items: [], total: '3' }, pagination({}))).toThrow('"total"');
});
