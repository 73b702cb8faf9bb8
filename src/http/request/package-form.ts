import { finished, PassThrough, Readable } from 'node:stream';
import { OptionError } from '../../core/errors.js';
import { ignore } from '../../core/waiting.js';
import { type StreamLike, Upload } from './upload.js';

/** A form of the `form-data` package. */
export interface PackageForm {
  getBoundary(): string;
  getBuffer(): Uint8Array;
  getLength(callback: (error: Error | null, length: number) => void): void;
  pipe(destination: never): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

/** Its private fields. Without them, a used form is not refused and its files are not closed. */
interface FormInsides {
  readonly _released?: unknown;
  readonly _streams?: unknown;
}

export function isPackageForm(given: unknown): given is PackageForm {
  const form = given as Partial<PackageForm> | null;
  return typeof form?.getBoundary === 'function' && typeof form.pipe === 'function';
}

/** A form without streams becomes bytes, which can be sent again. */
export function packageFormContent(form: PackageForm, option: string): Buffer | Upload {
  if ((form as FormInsides)._released === true) {
    throw new OptionError(option, 'this form has already been read');
  }
  try {
    return Buffer.from(form.getBuffer());
  } catch {
    return new FormUpload(form, option);
  }
}

class FormUpload extends Upload {
  readonly #form: PackageForm;
  readonly #output: PassThrough;
  /** Noted first, since the form forgets them when one fails. */
  readonly #fields: readonly StreamLike[];

  constructor(form: PackageForm, option: string) {
    const output = new PassThrough().on('error', ignore);
    form.on('error', (error) => output.destroy(error));
    super({
      [Symbol.asyncIterator]() {
        form.pipe(output as never);
        return output[Symbol.asyncIterator]();
      },
    });
    const parts = (form as FormInsides)._streams;
    this.#form = form;
    this.#output = output;
    this.#fields = Array.isArray(parts) ? parts.flatMap((part) => part?.source ?? []) : [];
    // The form would wait for ever for the end of a stream that is used up or destroyed.
    for (const field of this.#fields) {
      if (!(field instanceof Readable)) continue;
      if (field.readableEnded)
        throw new OptionError(option, 'a stream in it has already been read');
      finished(field, { writable: false }, (error) => error && output.destroy(error));
    }
  }

  measure(): Promise<number | undefined> {
    // It throws on some streams that it cannot measure.
    return new Promise<number | undefined>((resolve) => {
      this.#form.getLength((error, length) => {
        resolve(!error && Number.isInteger(length) ? length : undefined);
      });
    }).catch(() => undefined);
  }

  protected override streams(): readonly StreamLike[] {
    return [this.#output, ...this.#fields];
  }
}
