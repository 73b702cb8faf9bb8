import type { Problem } from './problem.js';
import type { ZodFields } from './zod-locales.js';

/**
 * Something more useful than a union's "Invalid input", with paths that start at the union: the
 * problems of the one option that the input was meant for, or all the types or values allowed.
 */
export function explainUnion(options: readonly Problem[][]): Problem[] | undefined {
  const ofRightType = options.filter((problems) => !problems.some(refusesOutright));
  if (ofRightType.length === 0) {
    const refusals = options.flat();
    return merge(refusals, 'invalid_type') ?? merge(refusals, 'invalid_value');
  }
  if (ofRightType.length === 1) return ofRightType[0];
  const ofRightTag = ofRightType.filter((problems) => !problems.some(hasOtherTag));
  if (ofRightTag.length === 1) return ofRightTag[0];
  // zod makes this choice itself, but not for a list that was cut short.
  const ofRightShape = ofRightTag.filter((problems) => !problems.some(hasOtherShape));
  return ofRightShape.length === 1 ? ofRightShape[0] : undefined;
}

const fieldsOf = ({ wording }: Problem): ZodFields | undefined =>
  wording.kind === 'zod' ? wording.fields : undefined;

const allowedBy = (problem: Problem) => (fieldsOf(problem)?.values ?? []) as unknown[];

function refusesOutright(problem: Problem): boolean {
  const { path, code } = problem;
  return path.length === 0 && (code === 'invalid_type' || code === 'invalid_value');
}

function hasOtherShape({ code }: Problem): boolean {
  return code === 'invalid_type' || code === 'invalid_value' || code === 'invalid_union';
}

/** A literal field, such as `type: 'card'`, has another value. */
function hasOtherTag(problem: Problem): boolean {
  return problem.path.length === 1 && allowedBy(problem).length === 1;
}

function merge(refusals: Problem[], code: string): Problem[] | undefined {
  const [first] = refusals;
  if (!first || !refusals.every((each) => fieldsOf(each)?.code === code)) return undefined;
  const expected = [...new Set(refusals.map((each) => fieldsOf(each)?.expected))].join(' | ');
  const values = [...new Set(refusals.flatMap(allowedBy))];
  const fields = code === 'invalid_type' ? { ...fieldsOf(first), expected } : { code, values };
  return [{ ...first, wording: { kind: 'zod', fields } }];
}
