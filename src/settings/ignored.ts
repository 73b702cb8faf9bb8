import { normalizeName } from '../log/secret-names.js';
import { isTypo } from './near-miss.js';
import type { Sources } from './resolution.js';
import type { Variable } from './variables.js';

export interface Ignored {
  readonly variable: Variable;
  readonly message: string;
}

/** `NAME_FILE` is set, but secret files are off. */
export function ignoredFile(key: string, sources: Sources): Ignored | undefined {
  const variable = sources.variables.get(`${key}_FILE`);
  if (sources.settings.secretFiles || !variable?.text.trim() || sources.isDeclared(variable.key)) {
    return undefined;
  }
  return {
    variable,
    message: `${variable.key} is set, but ignored; call .secretFiles() to read ${key} from that file`,
  };
}

/**
 * A variable of `strays` that was probably meant as the unset field. The environment is full of
 * other programs' names, so there only another letter case or separator counts.
 */
export function misspelled(
  name: string,
  strays: Variable[],
  sources: Sources,
): Ignored | undefined {
  const { prefix, secretFiles } = sources.settings;
  const key = prefix + name;
  for (const wanted of secretFiles ? [key, `${key}_FILE`] : [key]) {
    const normal = normalizeName(wanted);
    const variable = strays.find((stray) => {
      if (!stray.origin) return normalizeName(stray.key) === normal;
      return isTypo(wanted, stray.key) || (stray.key === name && !usesPrefix(sources));
    });
    if (variable) {
      return {
        variable,
        message: `${variable.key} is ignored, and ${key} is not set; rename it to ${wanted}, or set ${key} too`,
      };
    }
  }
  return undefined;
}

/** Where some variables have the prefix, one without it belongs to something else. */
function usesPrefix({ variables, settings }: Sources): boolean {
  return variables.all().some(({ key }) => key.startsWith(settings.prefix));
}
