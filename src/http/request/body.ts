import { types } from 'node:util';
import { OptionError } from '../../core/errors.js';
import { type Rule, refuse } from '../../core/options.js';
import { BlobContent } from './blobs.js';
import { headerValueRule } from './headers.js';
import { encodeMultipart, multipartType } from './multipart.js';
import { isPackageForm, type PackageForm, packageFormContent } from './package-form.js';
import { fieldsRule } from './query.js';
import { type ChunkedContent, isAsyncIterable, Upload } from './upload.js';

/** A stream is sent at most once. Every other kind is sent whole on each attempt. */
export type HTTPBody =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | FormData
  | PackageForm
  | URLSearchParams
  | AsyncIterable<Uint8Array | string>;

export interface RequestBody {
  readonly content: string | Buffer | ChunkedContent;
  readonly type: string | undefined;
  /** A form cannot be read under another type, so the session's `content-type` gives way. */
  readonly isForm?: boolean;
}

export const jsonRule: Rule<RequestBody> = (given, option) => {
  let content: string | undefined;
  try {
    content = JSON.stringify(given);
  } catch (cause) {
    throw new OptionError(option, 'it cannot be written as JSON', { cause });
  }
  return { content: content ?? refuse(option, 'a JSON value', given), type: 'application/json' };
};

export const formRule: Rule<RequestBody> = (given, option) => {
  // First, since such a form calls itself a FormData too.
  if (isPackageForm(given)) {
    const type = headerValueRule(multipartType(given.getBoundary()), option);
    return { content: packageFormContent(given, option), type, isForm: true };
  }
  if (isFormData(given)) {
    const { parts, type } = encodeMultipart(given);
    const content = parts.length === 1 ? (parts[0] as Buffer) : new BlobContent(parts, option);
    return { content, type, isForm: true };
  }
  const content = fieldsRule(given, option);
  return { content, type: 'application/x-www-form-urlencoded', isForm: true };
};

export const bodyRule: Rule<RequestBody> = (given, option) => {
  if (typeof given === 'string') return { content: given, type: 'text/plain;charset=UTF-8' };
  if (given instanceof URLSearchParams || isFormData(given) || isPackageForm(given))
    return formRule(given, option);
  if (given instanceof Blob) {
    const type = headerValueRule(given.type, option) || undefined;
    return { content: new BlobContent([given], option), type };
  }
  const content = isAsyncIterable(given) ? new Upload(given) : copyBytes(given);
  if (content) return { content, type: undefined };
  return refuse(option, 'text, bytes, a Blob, a form or a stream (objects go in json)', given);
};

/** A copy, so that a retry sends the same bytes even if the caller has reused the buffer. */
export function copyBytes(given: unknown): Buffer | undefined {
  if (types.isArrayBuffer(given)) return Buffer.from(new Uint8Array(given));
  if (!ArrayBuffer.isView(given)) return undefined;
  return Buffer.from(new Uint8Array(given.buffer, given.byteOffset, given.byteLength));
}

export function chunkedContent(body: RequestBody | undefined): ChunkedContent | undefined {
  const content = body?.content;
  return typeof content === 'object' && !Buffer.isBuffer(content) ? content : undefined;
}

export function isConsumed(body: RequestBody | undefined): boolean {
  return body?.content instanceof Upload && body.content.started;
}

function isFormData(given: unknown): given is FormData {
  return Object.prototype.toString.call(given) === '[object FormData]';
}
