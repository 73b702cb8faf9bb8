export { KitError, OptionError } from '../core/errors.js';
