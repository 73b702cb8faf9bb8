export { KitError, OptionError } from '../core/errors.js';
export { type FormatBytesOptions, formatBytes, parseBytes } from './bytes.js';
export { CheckError, type CheckErrorCode, ProtocolError, type Violation } from './errors.js';
export { omitNullish, omitUnset, type Without } from './filters.js';
export { asyncFunctionOrRaise, isAsyncFunction, orRaise, typeOrRaise } from './guards.js';
export {
  type Getter,
  getter,
  type Method,
  type MethodOptions,
  method,
} from './protocol/members.js';
export { type Implementation, Protocol } from './protocol/protocol.js';
export { type StringEnum, stringEnum } from './string-enum.js';
export { inZone, now, type ZonedTime } from './time.js';
export { isSet, Unset } from './unset.js';
export { type BatchOptions, batched, slidingWindow, type WindowOptions } from './windows.js';
