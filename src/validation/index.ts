export { KitError, OptionError } from '../core/errors.js';
export { validationMessages } from './catalog.js';
export { ValidationError } from './error.js';
export type { DetailedMessage, FieldErrorOptions, FieldMessage } from './field-errors.js';
export { fieldError, fieldErrors } from './field-errors.js';
export { fieldMessages, issueSentence, listIssues } from './format.js';
export type { SlugOptions, UsernameOptions } from './schemas/names.js';
export { slugSchema, usernameSchema } from './schemas/names.js';
export type { PasswordOptions } from './schemas/password.js';
export { passwordSchema, strongPasswordSchema } from './schemas/password.js';
export type {
  IssueLike,
  IssueOptions,
  IssueSource,
  ListedIssue,
  ValidationIssue,
  WithIssues,
} from './types.js';
export { validate, validateAsync } from './validate.js';
