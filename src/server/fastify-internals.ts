/** One of Fastify's private fields, or `undefined` should a later version move it. */
export function fastifyInternal(
  app: object,
  name: 'children' | 'hooks' | 'options' | 'serverBindings',
): unknown {
  const key = Object.getOwnPropertySymbols(app).find(
    ({ description }) => description === `fastify.${name}`,
  );
  return key && Reflect.get(app, key);
}
