import type { Check } from './check.js';
import { findReference, holdsDoubledHash } from './references.js';

/** `Order #1`, `Join #general` and `#news #sport` are values. */
const COMMENT = /(?<=^|\s)#(?=\s)|(?<=\s\s|\t)#|#(?=[A-Za-z])(?<=^[a-z\d]\S* #)|(?<=\s)\/\/(?=\s)/;
const COMMAND = /(?<![\w$\\])\$\([A-Za-z][^()]{1,200}\)/;
const PLATFORM_REFERENCE = /\$\{\{ ?\w+\.\w/;

export const strayReference: Check = ({ text, form }, reading) => {
  if (form === 'single' || form === 'secretFile') return undefined;
  if (COMMAND.test(text)) {
    return ['$(', 'has a $(...) that is read as text; write its result in its place'];
  }
  if (PLATFORM_REFERENCE.test(text)) {
    return [
      '${{',
      'has a reference in double braces, which only a hosting platform replaces; set the final value',
    ];
  }
  if (reading.expand && form !== 'environment') {
    if (!reading.secret || !text.includes('$$') || holdsDoubledHash(text)) return undefined;
    return ['$', 'has a $$ that .expand() reads as one $; write the exact value in single quotes'];
  }
  if (holdsDoubledHash(text)) {
    return ['$$', 'is a hash with each $ doubled, and both are read; write each $ once'];
  }
  const mark = findReference(text, reading.isKnown);
  if (mark === undefined) return undefined;
  const remedy =
    form === 'environment'
      ? 'only env files are expanded, so set the final value'
      : 'call .expand(), or put the value in single quotes to keep it as text';
  return [mark, `refers to another variable, but the reference is read as text; ${remedy}`];
};

export const strayComment: Check = ({ text, form }) => {
  if ((form !== 'environment' && form !== 'bare') || text.trim().includes('\n')) return undefined;
  const mark = COMMENT.exec(text)?.[0];
  if (mark === undefined) return undefined;
  return [mark, 'ends in a comment, which is read as part of it; move the comment to its own line'];
};

export const straySpace: Check = ({ key, text, form }, { secret }) => {
  // A PEM block or another document ends in a line break by custom.
  if (text.trim().includes('\n') || /^\s*-----BEGIN /.test(text)) return undefined;
  if (text.trim() === '') {
    const message = `is blank, since ${key}_FILE names an empty file; fill it, or remove ${key}_FILE`;
    return form === 'secretFile' ? ['', message] : undefined;
  }
  const last = text.slice(-1);
  if (last === '\r' || (secret && last === '\n')) {
    return [
      last,
      'ends in a line break, which is read as part of it; remove it (echo adds one, printf does not)',
    ];
  }
  const isQuoted = form !== 'environment' && form !== 'secretFile';
  if (!secret || isQuoted || text === text.trim()) return undefined;
  return [text, 'starts or ends with a space, which is read as part of it; remove the space'];
};
