export { KitError, OptionError } from '../core/errors.js';
export { SerializationError } from './errors.js';
export { jsonSerializer } from './json.js';
export { msgpackSerializer } from './msgpack.js';
export type { ClassOptions } from './registered-class.js';
export type { Serializer, TextSerializer } from './serializer.js';
export type { SuperjsonSerializer } from './superjson.js';
export { superjsonSerializer } from './superjson.js';
export { typed } from './typed.js';
