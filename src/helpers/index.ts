export { KitError, OptionError } from '../core/errors.js';
export { type FormatBytesOptions, formatBytes, parseBytes } from './bytes.js';
export { CheckError, type CheckErrorCode, ProtocolError, type Violation } from './errors.js';
export { omitNullish, omitUnset, type Without } from './filters.js';
export type { Failure } from './guards.js';
export { asyncFunctionOrRaise, isAsyncFunction, orRaise, typeOrRaise } from './guards.js';
export type { Member } from './protocol/members.js';
export {
  type Getter,
  getter,
  type Method,
  type MethodOptions,
  method,
} from './protocol/members.js';
export { type Implementation, Protocol } from './protocol/protocol.js';
export type { EnumTools } from './string-enum.js';
export { type StringEnum, stringEnum } from './string-enum.js';
export { inZone, now, type ZonedTime } from './time.js';
export { isSet, Unset } from './unset.js';
export { type BatchOptions, batched, slidingWindow, type WindowOptions } from './windows.js';
