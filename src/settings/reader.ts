import { isSecretName } from '../log/secret-names.js';
import { Warnings } from '../log/warnings.js';
import { doubtAbout } from './doubts.js';
import type { SettingsProblem } from './errors.js';
import { type FieldResult, isSecretField, readField } from './field.js';
import { ignoredFile, misspelled } from './ignored.js';
import { nearMiss } from './near-miss.js';
import { Resolution, type Sources, Unresolved } from './resolution.js';
import type { Schema } from './schemas.js';
import type { LoaderSettings, SettingsFields } from './settings.js';
import { type Variable, Variables, type Warn } from './variables.js';

/** `secrets` has the texts of the secret variables and files that a value was built from. */
type Outcome = { value: unknown; secrets: string[] } | { problems: SettingsProblem[] };

/** Reads the fields of one `load()`. A doubt is a warning, or part of the field's error. */
export class Reader implements Sources {
  readonly settings: LoaderSettings;
  readonly variables: Variables;
  readonly #isSecretByKey: Map<string, boolean>;
  readonly #warnings = new Warnings('plinthkit.settings');
  readonly #said = new Set<string>();
  #strays: Variable[] | undefined;

  constructor(fields: SettingsFields, settings: LoaderSettings) {
    this.settings = settings;
    this.variables = new Variables(settings, this.#warn);
    this.#isSecretByKey = new Map(
      Object.entries(fields).map(([name, schema]) => [
        settings.prefix + name,
        isSecretField(name, schema),
      ]),
    );
  }

  readonly isDeclared = (key: string): boolean => this.#isSecretByKey.has(key);
  readonly isSecret = (key: string): boolean => this.#isSecretByKey.get(key) ?? isSecretName(key);

  read(name: string, schema: Schema): Outcome {
    const key = this.settings.prefix + name;
    const found = this.variables.get(key);
    const { result, isSet, parts, secrets } = this.#validate(key, schema);
    const notes = parts.flatMap((part) => this.#doubtAbout(part, result));
    const unset = !isSet && ('value' in result || result.unset);
    const file = unset || this.isSecret(key) ? ignoredFile(key, this) : undefined;
    const ignored = file ?? (unset ? misspelled(name, this.#undeclared(), this) : undefined);
    if ('value' in result) {
      for (const { variable, message } of ignored ? [...notes, ignored] : notes) {
        this.#warn(message, { ...variable.origin, key: variable.key });
      }
      return { value: result.value, secrets };
    }
    if (!found && result.unset && this.variables.incomplete) return { problems: [] };
    const strays = result.unset && !file ? this.#undeclared().map((stray) => stray.key) : [];
    const suggestion = nearMiss(this.settings.prefix, name, strays);
    if (ignored && !suggestion) notes.push(ignored);
    const [first, ...others] = result.problems;
    const explained = [first, ...notes.map((note) => note.message)].join('; ');
    const place = { variable: key, ...found?.origin, ...(suggestion && { suggestion }) };
    return { problems: [explained, ...others].map((message) => ({ ...place, message })) };
  }

  #validate(key: string, schema: Schema) {
    const resolution = new Resolution(this);
    let result: FieldResult;
    let isSet = true;
    let secrets: string[] = [];
    try {
      const text = resolution.read(key);
      isSet = Boolean(text?.trim());
      if (isSet) secrets = resolution.secretsBehind(key);
      result = readField(schema, text, this.isSecret(key) || secrets.length > 0);
    } catch (error) {
      if (!(error instanceof Unresolved)) throw error;
      result = { problems: [error.message] };
    }
    return { result, isSet, secrets, parts: [...resolution.parts.keys()] };
  }

  #doubtAbout(variable: Variable, result: FieldResult) {
    const reading = {
      expand: this.settings.expand,
      secret: variable.form === 'secretFile' || this.isSecret(variable.key),
      isKnown: (key: string) => this.isDeclared(key) || this.variables.get(key) !== undefined,
    };
    const doubt = doubtAbout(variable, reading, 'value' in result ? result : undefined);
    return doubt ? [{ variable, message: `the value of ${variable.key} ${doubt}` }] : [];
  }

  #undeclared(): Variable[] {
    this.#strays ??= this.variables
      .all()
      .filter(({ key }) => !this.isDeclared(key) && !this.isDeclared(key.replace(/_FILE$/, '')));
    return this.#strays;
  }

  readonly #warn: Warn = (text, place) => {
    const message = place.file === undefined ? text : `${place.file}, line ${place.line}: ${text}`;
    if (!this.#said.has(message)) this.#warnings.warn(this.settings.logger, message, place);
    this.#said.add(message);
  };
}
