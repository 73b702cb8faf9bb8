import { quoted } from '../errors.js';

type Formula = (n: number) => number;
type Operator = (left: Formula, right: Formula) => Formula;

export interface PluralForms {
  readonly forms: number;
  /** The index of the form for a count. */
  readonly select: Formula;
  /** What is wrong with the header, if anything. */
  readonly problem?: string;
}

/** What gettext assumes of a file that declares nothing. */
export const TWO_FORMS: PluralForms = { forms: 2, select: (n) => Number(n !== 1) };

/** Also bounds the depth of the parser's recursion. */
export const LONGEST_HEADER = 800;
const COUNTS_CHECKED = 1000;

const binary =
  (apply: (left: number, right: number) => number | boolean): Operator =>
  (left, right) =>
  (n) =>
    Number(apply(left(n), right(n)));

/** C's operators, from the loosest to the tightest. */
const LEVELS: Readonly<Record<string, Operator>>[] = [
  { '||': binary((a, b) => a !== 0 || b !== 0) },
  { '&&': binary((a, b) => a !== 0 && b !== 0) },
  { '==': binary((a, b) => a === b), '!=': binary((a, b) => a !== b) },
  {
    '<': binary((a, b) => a < b),
    '<=': binary((a, b) => a <= b),
    '>': binary((a, b) => a > b),
    '>=': binary((a, b) => a >= b),
  },
  { '+': binary((a, b) => a + b), '-': binary((a, b) => a - b) },
  {
    '*': binary((a, b) => a * b),
    '/': binary((a, b) => Math.trunc(a / b)),
    '%': binary((a, b) => a % b),
  },
];

/**
 * Reads `nplurals=2; plural=(n != 1);`. The formula becomes closures, and never code. As in
 * gettext, a header that cannot be read means two forms.
 */
export function parsePluralForms(header: string): PluralForms {
  const forms = Number(/nplurals\s*=\s*(\d+)/.exec(header)?.[1]);
  const formula = /plural\s*=([^;]*)/.exec(header)?.[1];
  if (Number.isNaN(forms) || formula === undefined) {
    return { ...TWO_FORMS, problem: 'It must read like "nplurals=2; plural=(n != 1);".' };
  }
  let select: Formula;
  try {
    select = parseFormula(formula);
  } catch (error) {
    return { ...TWO_FORMS, problem: (error as SyntaxError).message };
  }
  for (let n = 0; n <= COUNTS_CHECKED; n++) {
    if (select(n) >= 0 && select(n) < forms) continue;
    const problem = `It gives form ${select(n)} of ${forms} for n = ${n}.`;
    return { forms: Math.max(forms, 1), select, problem };
  }
  return { forms, select };
}

function parseFormula(text: string): Formula {
  const tokens = text.match(/\d+|[<>=!]=|&&|\|\||\S/g) ?? [];
  let at = 0;
  const accept = (token: string) => tokens[at] === token && ++at > 0;
  const unexpected = (token = tokens[at]): never => {
    throw new SyntaxError(token ? `It has an unexpected ${quoted(token)}.` : 'It ends too early.');
  };

  function conditional(): Formula {
    const test = operation(0);
    if (!accept('?')) return test;
    const then = conditional();
    if (!accept(':')) unexpected();
    const otherwise = conditional();
    return (n) => (test(n) ? then(n) : otherwise(n));
  }

  function operation(level: number): Formula {
    const operators = LEVELS[level];
    if (!operators) return operand();
    let left = operation(level + 1);
    for (;;) {
      const operator = operators[tokens[at] ?? ''];
      if (!operator) return left;
      at++;
      left = operator(left, operation(level + 1));
    }
  }

  function operand(): Formula {
    if (accept('n')) return (n) => n;
    if (accept('!')) {
      const negated = operand();
      return (n) => Number(!negated(n));
    }
    if (accept('(')) {
      const inner = conditional();
      return accept(')') ? inner : unexpected();
    }
    if (!/^\d/.test(tokens[at] ?? '')) unexpected();
    const constant = Number(tokens[at++]);
    return () => constant;
  }

  const formula = conditional();
  return at === tokens.length ? formula : unexpected();
}
