import { quoted } from '../errors.js';

type Formula = (n: number) => number;
type Operator = (left: Formula, right: Formula) => Formula;

export interface PluralForms {
  readonly forms: number;
  /** The index of the form for a count. */
  readonly select: Formula;
}

/** What gettext assumes of a file that declares nothing. */
export const TWO_FORMS: PluralForms = { forms: 2, select: (n) => Number(n !== 1) };

/** Also bounds the depth of the parser's recursion. */
const LONGEST_HEADER = 800;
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

/** Reads `nplurals=2; plural=(n != 1);`. The formula becomes closures, and never code. */
export function parsePluralForms(header: string, fail: (problem: string) => never): PluralForms {
  if (header.length > LONGEST_HEADER) fail(`is longer than ${LONGEST_HEADER} characters.`);
  const match = /^nplurals\s*=\s*(\d+)\s*;\s*plural\s*=([^;]+)[;\s]*$/.exec(header);
  if (!match) fail('must read like "nplurals=2; plural=(n != 1);".');
  const forms = Number(match[1]);
  const select = parseFormula(match[2] as string, fail);
  for (let n = 0; n <= COUNTS_CHECKED; n++) {
    const index = select(n);
    if (!(index >= 0 && index < forms)) fail(`gives form ${index} of ${forms} for n = ${n}.`);
  }
  return { forms, select };
}

function parseFormula(text: string, fail: (problem: string) => never): Formula {
  const tokens = text.match(/\d+|[<>=!]=|&&|\|\||\S/g) ?? [];
  let at = 0;
  const accept = (token: string) => tokens[at] === token && ++at > 0;
  const unexpected = (token = tokens[at]) =>
    fail(token === undefined ? 'ends too early.' : `has an unexpected ${quoted(token)}.`);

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
