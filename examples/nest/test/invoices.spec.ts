import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { HTTPSession } from 'plinthkit';
import { installNest } from 'plinthkit/server';
import { AppModule } from '../src/app.module';
import { bank, db } from '../src/clients';

const charges: IncomingHttpHeaders[] = [];
const bankServer = createServer((request, response) => {
  charges.push(request.headers);
  response.end();
});

let app: INestApplication;

beforeAll(async () => {
  await once(bankServer.listen(0, '127.0.0.1'), 'listening');
  const { port } = bankServer.address() as AddressInfo;
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(HTTPSession)
    .useValue(bank.baseUrl(`http://127.0.0.1:${port}`))
    .compile();
  app = module.createNestApplication();
  installNest(app);
  await app.listen(0, '127.0.0.1');
}, 60_000); // PGlite takes a few seconds to start.

afterAll(async () => {
  await app.close();
  bankServer.close();
});

function caller(tenant: string = randomUUID()) {
  const headers = {
    'content-type': 'application/json',
    'x-tenant': tenant,
    'x-request-id': tenant,
  };
  return async (path: string, json?: object) => {
    const sent = json ? { method: 'POST', body: JSON.stringify(json) } : {};
    const response = await fetch(`${await app.getUrl()}${path}`, { headers, ...sent });
    return { status: response.status, ...(await response.json()) };
  };
}

test('each tenant gets its own cached list, also when they ask together', async () => {
  const [ada, bob] = [caller(), caller()];
  const { data: first } = await ada('/invoices', { cents: 100 });
  const { data: second } = await bob('/invoices', { cents: 200 });
  const lists = async () => {
    const answers = await Promise.all([ada, bob, ada, bob].map((ask) => ask('/invoices')));
    return answers.map(({ data }) => data);
  };
  expect(await lists()).toEqual([[first], [second], [first], [second]]);

  // The service does not know of this change, so only a cached list still has the rows.
  await db.query.deleteFrom('invoices').where('id', 'in', [first.id, second.id]).execute();
  expect(await lists()).toEqual([[first], [second], [first], [second]]);

  const { data: third } = await ada('/invoices', { cents: 300 });
  expect(await lists()).toEqual([[third], [second], [third], [second]]);
});

test('of two payments at once, one reaches the bank', async () => {
  const tenant = randomUUID();
  const ask = caller(tenant);
  const { data: invoice } = await ask('/invoices', { cents: 100 });
  expect((await ask('/invoices')).data).toEqual([invoice]);

  const answers = await Promise.all([1, 2].map(() => ask(`/invoices/${invoice.id}/payment`, {})));
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 409]);
  expect(charges).toMatchObject([{ 'x-request-id': tenant }]);
  expect((await ask('/invoices')).data).toEqual([{ ...invoice, paid: true }]);
});

test("Nest's exceptions and the kit's errors have one shape", async () => {
  const { data: foreign } = await caller()('/invoices', { cents: 100 });
  const ask = caller();
  expect([
    await caller('')('/invoices'),
    await ask(`/invoices/${foreign.id}/payment`, {}),
    await ask('/invoices', { cents: -1 }),
  ]).toMatchObject([
    { status: 401, error: { code: 'UNAUTHORIZED', message: 'Send an X-Tenant header.' } },
    { status: 404, error: { code: 'NOT_FOUND', message: 'There is no such invoice.' } },
    { status: 422, error: { code: 'VALIDATION_FAILED', issues: [{ field: 'cents' }] } },
  ]);
});

test('it is ready', async () => {
  expect(await caller()('/ready')).toMatchObject({
    status: 200,
    checks: { redis: 'ok', db: 'ok' },
  });
});
