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

/** Puts an `onRequest` hook ahead of those that Nest has added. `addHook` can only append. */
export function runFirst(instance: object, hook: unknown): void {
  const hooks: unknown = Object(fastifyInternal(instance, 'hooks')).onRequest;
  if (Array.isArray(hooks)) hooks.unshift(hook);
  const plugins = fastifyInternal(instance, 'children');
  if (Array.isArray(plugins)) for (const plugin of plugins) runFirst(plugin, hook);
}
