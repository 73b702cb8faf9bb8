import { channel } from 'node:diagnostics_channel';
import { context, propagation, trace } from '@opentelemetry/api';
import { Agent, request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { reply, serve } from '../http/helpers.js';
import { gate, until } from '../support/index.js';
import { inSpan, startSdk, traceparentOf } from './helpers.js';

const created = channel('undici:request:create');
const OWN = `00-${'1'.repeat(32)}-${'2'.repeat(16)}-01`;

/** Appends headers as undici's instrumentations do. A real one is in test/compat. */
function instrumentUndici() {
  const append = ({ request }) => {
    const headers = { tracestate: 'tool=1', 'x-tool': 'on' };
    const span = trace.getTracer('tool').startSpan('tool');
    propagation.inject(trace.setSpan(context.active(), span), headers);
    for (const [name, value] of Object.entries(headers)) request.addHeader(name, value);
  };
  created.subscribe(append);
  onTestFinished(() => void created.unsubscribe(append));
}

const sent = (seen, name) => seen.map(({ headers }) => headers[name]);

test("retries and redirects carry the bridge's headers once, and the tool's others", async () => {
  const sdk = startSdk();
  instrumentUndici();
  const { api, seen } = await serve(503, reply(302, { location: '/next' }), 200);
  const baggage = propagation.createBaggage({ tenant: { value: 'a' } });
  await context.with(propagation.setBaggage(context.active(), baggage), () => api.get('/'));
  const [first, second] = sdk.spans('GET').map(traceparentOf);
  expect(sent(seen, 'traceparent')).toEqual([first, second, second]);
  expect(sent(seen, 'baggage')).toEqual(Array(3).fill('tenant=a'));
  expect(sent(seen, 'tracestate')).toEqual(Array(3).fill(undefined));
  expect(sent(seen, 'x-tool')).toEqual(Array(3).fill('on'));
});

test('so do requests that wait in a dispatcher, with a second tool that comes late', async () => {
  const sdk = startSdk();
  instrumentUndici();
  const answer = gate();
  const { api, seen } = await serve((response) => answer.promise.then(() => response.end()));
  const agent = new Agent({ connections: 1 });
  onTestFinished(() => agent.close());
  const get = () => api.dispatcher(agent).get('/');
  const first = get();
  await until(() => seen.length > 0);
  instrumentUndici();
  const calls = [first, get(), get()];
  answer.open();
  await Promise.all(calls);
  expect(sent(seen, 'traceparent')).toEqual(sdk.spans('GET').map(traceparentOf));
});

test("without the bridge, the user's own header stays alone", async () => {
  startSdk().bridge.close();
  instrumentUndici();
  const { api, url, seen } = await serve(200);
  const traced = api.headers({ traceparent: OWN });
  await Promise.all([traced.get('/'), traced.get('/')]);
  expect(sent(seen, 'traceparent')).toEqual([OWN, OWN]);

  // The kit's listener has left, and other requests are as the tool makes them.
  await (await request(url, { headers: { traceparent: OWN } })).body.dump();
  expect(seen[2].headers.traceparent.split(', ')).toHaveLength(2);
});

test("without the bridge, a queued request and its redirect stay in their caller's trace", async () => {
  startSdk().bridge.close();
  instrumentUndici();
  const { api, seen } = await serve((response, { url }) =>
    response.writeHead(url.endsWith('/next') ? 200 : 302, { location: `${url}/next` }).end(),
  );
  const single = api.with({ concurrency: 1 });
  const call = (path) =>
    inSpan(path, () => single.get(path).then(() => trace.getActiveSpan().spanContext().traceId));
  const [a, b] = await Promise.all([call('/a'), call('/b')]);
  expect(sent(seen, 'traceparent').map((value) => value.split('-')[1])).toEqual([a, a, b, b]);
});

test('if undici keeps headers in another shape, they stay as the tool made them', async () => {
  startSdk().bridge.close();
  instrumentUndici();
  const answer = gate();
  const { api, seen } = await serve((response) => answer.promise.then(() => response.end()));
  const call = api.headers({ traceparent: OWN }).get('/');
  await until(() => seen.length > 0);

  // The kit listens while its call is open. A listener that throws would end the process.
  const headers = new Headers({ traceparent: OWN });
  created.publish({ request: { headers, addHeader: headers.append.bind(headers) } });
  answer.open();
  expect(await call).toMatchObject({ status: 200 });
  expect(headers.get('traceparent').split(', ')).toHaveLength(2);
});
