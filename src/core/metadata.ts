/** What the `reflect-metadata` package adds to `Reflect`, if the application has loaded it. */
interface MetadataReflect {
  getMetadataKeys?(target: object): unknown[];
  getMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

const BUILT_IN_PROPERTIES = new Set<PropertyKey>(['prototype', 'arguments', 'caller']);

/**
 * Gives `wrapper` what other decorators have attached to `method`, as reflect metadata or as
 * properties. A framework reads its routes and guards from the outermost function only.
 */
export function copyMetadata(method: object, wrapper: object): void {
  const reflect = Reflect as unknown as MetadataReflect;
  for (const key of reflect.getMetadataKeys?.(method) ?? []) {
    reflect.defineMetadata(key, reflect.getMetadata(key, method), wrapper);
  }
  for (const key of Reflect.ownKeys(method)) {
    if (BUILT_IN_PROPERTIES.has(key) || Object.hasOwn(wrapper, key)) continue;
    const property = Object.getOwnPropertyDescriptor(method, key) as PropertyDescriptor;
    Object.defineProperty(wrapper, key, property);
  }
}
