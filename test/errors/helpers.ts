import { describeError } from 'plinthkit/errors';

/** Such as `503 SERVICE_UNAVAILABLE retry`. */
export function verdict(error, options?) {
  const { status, code, retryable } = describeError(error, options);
  return `${status} ${code}${retryable ? ' retry' : ''}`;
}

/** What a promise rejects with, or a function throws. It must fail. */
export async function thrownBy(work) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error('Expected a failure');
}

export const verdictOn = async (work) => verdict(await thrownBy(work));

export const shaped = (fields, message = 'private') => Object.assign(new Error(message), fields);

const explode = () => {
  throw new Error('trap');
};

/** Values that break careless error handling. */
export function awkwardValues() {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const cycle = new Error('cycle');
  cycle.cause = new Error('inner', { cause: cycle });
  const getters = new Error('getters');
  for (const name of ['stack', 'name', 'message', 'code', 'cause', 'status', 'errors']) {
    Object.defineProperty(getters, name, { get: explode, enumerable: true });
  }
  const endless = () => Object.defineProperty(new Error('endless'), 'cause', { get: endless });
  return [
    ...[undefined, null, 0, Number.NaN, 1n, '', 'text', Symbol('s'), () => {}, []],
    revoked.proxy,
    new Proxy(new Error('proxy'), new Proxy({}, { get: () => explode })),
    cycle,
    getters,
    endless(),
    Object.create(null),
    Object.freeze(new Error('frozen')),
    { toString: explode, toJSON: explode },
    shaped({ name: Symbol('name'), message: {}, code: 1n, stack: 7 }),
    shaped({ code: 'constructor', name: '__proto__' }, 'toString'),
  ];
}
