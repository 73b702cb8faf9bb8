import type { Check } from './check.js';

const WRAPPED = /^(?:(["'`]).*\1|[“‘„].*[”’“])$/s;
const QUOTED_ITEM = /^(["'])(?:(?!\1).)*\1?$/;
/** In a Content-Security-Policy, the quotes belong to the value. */
const POLICY_KEYWORD = /^'(?:self|none|strict-dynamic|(?:unsafe|nonce|sha\d+)-[^']+)'/;
const WINDOWS_NAME = /^(?:[A-Za-z]:|\.{1,2}|%\w+%|[A-Z][A-Z\d-]+)\\|^\\\\\w/;

export const strayQuote: Check = ({ text, form }, _reading, isList) => {
  const value = text.trim();
  if (POLICY_KEYWORD.test(value)) return undefined;
  if ((form === 'environment' || form === 'secretFile') && WRAPPED.test(value)) {
    const cause = form === 'environment' ? ' (docker --env-file keeps them)' : ' from its file';
    return [value.charAt(0), `is in quotes, which are read as part of it; remove them${cause}`];
  }
  const items = isList ? value.split(',').map((item) => item.trim()) : [];
  const item = items.find((each) => QUOTED_ITEM.test(each) && !POLICY_KEYWORD.test(each));
  if (item === undefined) return undefined;
  return [
    item.charAt(0),
    'has a quoted item, whose quotes are read as part of it; remove them, or write a JSON array',
  ];
};

/** A backslash is an escape only if all of them are. Otherwise this is a path or a pattern. */
export const strayEscape: Check = ({ text, form }, { secret, expand }) => {
  if (text.includes('-----\\n')) {
    return [
      '\\n',
      'is a PEM block with \\n as two characters; use real line breaks, or double quotes in an env file',
    ];
  }
  const escapes = [...text.matchAll(/\\.?/gs)].map(([mark]) => mark);
  const isPath = WINDOWS_NAME.test(text);
  const common = isPath ? '' : `"'$${secret ? '' : 'nrt'}`;
  const meant = {
    single: "'",
    backtick: '`',
    double: text.startsWith('\\\\') && isPath ? '' : `${common}\\`,
    bare: isPath ? '' : `${common} `,
    environment: common,
    secretFile: '',
  }[form];
  if (!escapes.every((mark) => mark.length === 2 && meant.includes(mark.charAt(1))))
    return undefined;
  const mark = escapes.find((each) => each !== '\\$' || !expand || form === 'environment');
  if (mark === undefined) return undefined;
  const remedy = form === 'environment' ? '' : ', in quotes that the value does not contain';
  return [
    mark,
    `has an escape whose backslash is read as part of it; write the character itself${remedy}`,
  ];
};
