import { isRecord, refuse } from '../core/options.js';
import { SettingsError, type SettingsProblem } from './errors.js';
import { frozenCopy } from './freeze.js';
import { withMaskedView } from './masked-view.js';
import { Reader } from './reader.js';
import { Secret } from './secret.js';
import {
  type LoaderSettings,
  NOT_PRIMITIVE,
  problemWithName,
  type SettingsFields,
} from './settings.js';

type Values = Record<string, unknown>;

export type Derivation = (values: Values) => unknown;

export interface Declaration {
  readonly fields: SettingsFields;
  readonly derivations: readonly Derivation[];
  readonly settings: LoaderSettings;
}

export function load({ fields, derivations, settings }: Declaration): Values {
  const { declared, sources } = readFields(fields, settings);
  const finish = (values: Values) => Object.freeze(withMaskedView(frozenCopy(values), sources));
  let values = declared;
  for (const derivation of derivations) {
    values = { ...values, ...derive(derivation, finish(values), settings) };
  }
  return finish(values);
}

function readFields(fields: SettingsFields, settings: LoaderSettings) {
  const reader = new Reader(fields, settings);
  const problems = [...reader.variables.problems];
  const declared: Values = {};
  const sources = new Map<string, string[]>();
  for (const [name, schema] of Object.entries(fields)) {
    const outcome = reader.read(name, schema);
    if ('problems' in outcome) {
      for (const problem of outcome.problems) problems.push(problem);
      continue;
    }
    declared[name] = outcome.value;
    if (outcome.secrets.length > 0) sources.set(name, outcome.secrets);
    if (breaksStrict(outcome.value, settings)) {
      problems.push({ variable: settings.prefix + name, message: NOT_PRIMITIVE });
    }
  }
  if (problems.length > 0) throw new SettingsError(problems);
  return { declared, sources };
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
