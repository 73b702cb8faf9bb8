import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy, until } from './index.js';

async function proxiedEcho() {
  const seen = { server: '', client: '' };
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      seen.server += chunk;
      socket.write(chunk);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = await startProxy(`redis://user:pass@127.0.0.1:${server.address().port}/3`);
  onTestFinished(async () => {
    await proxy.dispose();
    server.close();
  });
  const open = () =>
    connect(proxy.port, '127.0.0.1')
      .on('error', () => {})
      .on('data', (chunk) => {
        seen.client += chunk;
      });
  return { proxy, seen, open };
}

test('keeps credentials and path', async () => {
  const { proxy } = await proxiedEcho();
  expect(proxy.url).toBe(`redis://user:pass@127.0.0.1:${proxy.port}/3`);
});

test('holds replies until they are released', async () => {
  const { proxy, seen, open } = await proxiedEcho();
  proxy.hold('replies');
  const replied = proxy.holdWhen('replies', 'one');
  open().write('one');
  await replied;
  expect(seen).toEqual({ server: 'one', client: '' });
  proxy.release();
  await until(() => seen.client === 'one');
});

test('holds only the connection that matched, and delivers after its client left', async () => {
  const { proxy, seen, open } = await proxiedEcho();
  const held = proxy.holdWhen('requests', /late/);
  open().end('late');
  await held;
  open().write('early ');
  await until(() => seen.server === 'early ' && proxy.connections === 1);
  proxy.release();
  await until(() => seen.server === 'early late');
  expect(proxy.sent).toBe('lateearly ');
});

test('cuts, refuses and accepts again', async () => {
  const { proxy, seen, open } = await proxiedEcho();
  const first = open();
  await until(() => proxy.connections === 1);
  proxy.refuse();
  proxy.cut();
  const second = open();
  await until(() => first.destroyed && second.destroyed);
  proxy.accept();
  open().write('back');
  await until(() => seen.client === 'back');
  expect([proxy.connections, proxy.totalConnections]).toEqual([1, 3]);
});
