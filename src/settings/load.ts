import { isRecord, refuse } from '../core/options.js';
import { SettingsError, type SettingsProblem } from './errors.js';
import { readField } from './field.js';
import { frozenCopy } from './freeze.js';
import { withMaskedView } from './masked-view.js';
import { nearMiss } from './near-miss.js';
import { Secret } from './secret.js';
import {
  type LoaderSettings,
  NOT_PRIMITIVE,
  problemWithName,
  type SettingsFields,
} from './settings.js';
import { Variables } from './variables.js';

type Values = Record<string, unknown>;

export type Derivation = (values: Values) => unknown;

export interface Declaration {
  readonly fields: SettingsFields;
  readonly derivations: readonly Derivation[];
  readonly settings: LoaderSettings;
}

export function load({ fields, derivations, settings }: Declaration): Values {
  let values = readFields(fields, settings);
  for (const derivation of derivations) {
    values = { ...values, ...derive(derivation, finish(values), settings) };
  }
  return finish(values);
}

function readFields(fields: SettingsFields, settings: LoaderSettings): Values {
  const { prefix } = settings;
  const variables = new Variables(settings);
  const declared = new Set(Object.keys(fields).map((name) => prefix + name));
  const strays = () => variables.names().filter((name) => !declared.has(name));
  const problems = [...variables.problems];
  const values: Values = {};
  for (const [name, schema] of Object.entries(fields)) {
    const variable = prefix + name;
    const found = variables.get(variable);
    const result = readField(name, schema, found?.text);
    if ('value' in result) {
      values[name] = result.value;
      if (breaksStrict(result.value, settings)) problems.push({ variable, message: NOT_PRIMITIVE });
      continue;
    }
    if (!found && variables.incomplete) continue;
    const suggestion = result.unset && nearMiss(prefix, name, strays());
    for (const message of result.problems) {
      problems.push({ variable, ...found?.origin, message, ...(suggestion && { suggestion }) });
    }
  }
  if (problems.length > 0) throw new SettingsError(problems);
  return values;
}

function derive(derivation: Derivation, values: Values, settings: LoaderSettings): Values {
  const derived = derivation(values);
  if (!isRecord(derived)) refuse('derive', 'a synchronous function that returns fields', derived);
  const problems = Object.entries(derived).flatMap(([variable, value]): SettingsProblem[] => {
    const message =
      problemWithName(variable, settings) ?? (breaksStrict(value, settings) && NOT_PRIMITIVE);
    return message ? [{ variable, message }] : [];
  });
  if (problems.length > 0) throw new SettingsError(problems);
  return derived;
}

function breaksStrict(value: unknown, { strict }: LoaderSettings): boolean {
  const bare = value instanceof Secret ? value.reveal() : value;
  return strict && Object(bare) === bare;
}

function finish(values: Values): Values {
  return Object.freeze(withMaskedView(frozenCopy(values)));
}
