import expected from './expected.json';
import { report } from './service';

test.each(expected.importPaths)('%s loads', async (path) => {
  expect(Object.keys(await import(path))).not.toEqual([]);
});

test('the service runs', async () => {
  expect(await report).toEqual({ module: 'cjs', decorators: 'experimental', ...expected.service });
}, 60_000);
