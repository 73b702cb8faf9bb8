import { type ErrorDescription, isValidHeader } from '../description.js';
import { isObject, type Thrown, textOf } from '../guarded.js';
import { isErrorStatus, outcome, outcomeOfStatus, outcomeTable } from '../outcomes.js';
import { describeNest } from './nest.js';
import { invalidFields } from './zod.js';

/** Any other header may belong to the body that is replaced, or to an upstream's response. */
const ADVICE_HEADER =
  /^(?:(?:www|proxy)-authenticate|retry-after|allow|content-range|accept(?:-.+)?|(?:x-)?ratelimit.*)$/;

const FASTIFY_SOURCES = new Map<unknown, string>([
  ['querystring', 'query'],
  ['headers', 'header'],
]);

const byFastifyCode = outcomeTable({
  BAD_REQUEST: ['FST_ERR_BAD_URL'],
  MALFORMED_BODY: [
    'FST_ERR_CTP_EMPTY_JSON_BODY',
    'FST_ERR_CTP_INVALID_CONTENT_LENGTH',
    'FST_ERR_CTP_INVALID_JSON_BODY',
  ],
  NOT_FOUND: ['FST_ERR_NOT_FOUND'],
  PAYLOAD_TOO_LARGE: ['FST_ERR_CTP_BODY_TOO_LARGE'],
  URI_TOO_LONG: ['FST_ERR_MAX_PARAM_LENGTH'],
  UNSUPPORTED_MEDIA_TYPE: ['FST_ERR_CTP_INVALID_MEDIA_TYPE'],
  TIMEOUT: ['FST_ERR_HANDLER_TIMEOUT'],
});

/** The messages of Express's body parsers quote the body. */
const byParserType = outcomeTable({
  MALFORMED_BODY: [
    'entity.parse.failed',
    'querystring.parse.rangeError',
    'request.aborted',
    'request.size.invalid',
  ],
  FORBIDDEN: ['entity.verify.failed'],
  PAYLOAD_TOO_LARGE: ['entity.too.large', 'parameters.too.many'],
  UNSUPPORTED_MEDIA_TYPE: ['charset.unsupported', 'encoding.unsupported'],
});

/** A status counts only on an error that a framework made. HTTP clients put an upstream's there. */
export function describeFramework(error: Thrown): ErrorDescription | undefined {
  // Nest's exceptions have all the marks of Hono's.
  return (
    describeNest(error) ?? describeFastify(error) ?? describeExpress(error) ?? describeHono(error)
  );
}

function describeFastify(error: Thrown): ErrorDescription | undefined {
  const { code, statusCode, validation, validationContext: part } = error;
  if (code === 'FST_ERR_VALIDATION') {
    const source = FASTIFY_SOURCES.get(part) ?? part;
    const issues = Array.isArray(validation) ? validation.filter(isObject) : [];
    return invalidFields(
      issues.map((each) => ({ path: ajvPath(each), message: each.message, source })),
    );
  }
  // The caller hung up in the middle of its body.
  if (code === 'ECONNRESET' && statusCode === 400) return outcome('MALFORMED_BODY');
  if (textOf(code).startsWith('FST_ERR_')) return byFastifyCode(code);
  const fromPlugin = error.name === 'FastifyError' && isErrorStatus(statusCode);
  return fromPlugin ? outcomeOfStatus(statusCode) : undefined;
}

function ajvPath({ instancePath, params }: Thrown): string[] {
  const steps = textOf(instancePath).split('/').slice(1);
  const path = steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const missing = isObject(params) ? textOf(params.missingProperty) : '';
  return missing ? [...path, missing] : path;
}

function describeExpress(error: Thrown): ErrorDescription | undefined {
  const { status, expose, headers } = error;
  if (error.name === 'URIError' && status === 400) return outcome('BAD_REQUEST');
  // The mark of the http-errors package.
  if (typeof expose !== 'boolean' || !isErrorStatus(status) || error.statusCode !== status) {
    return undefined;
  }
  const ofParser = byParserType(error.type);
  if (ofParser) return ofParser;
  // A system error that was given a status, such as zlib's over a damaged body. It may name a file.
  const ofSystem = 'errno' in error;
  if (ofSystem && status === 400) return outcome('MALFORMED_BODY');
  const message = expose && !ofSystem ? textOf(error.message) : '';
  return deliberate(status, message, isObject(headers) ? Object.entries(headers) : []);
}

function describeHono({ status, getResponse, res, message }: Thrown): ErrorDescription | undefined {
  if (typeof getResponse !== 'function' || !isErrorStatus(status)) return undefined;
  const text = status < 500 ? textOf(message) : '';
  if (/^Malformed (?:JSON in request body|FormData request)/.test(text)) {
    return outcome('MALFORMED_BODY');
  }
  return deliberate(status, text, isObject(res) ? [...(res.headers as Headers)] : []);
}

function deliberate(status: number, message: string, given: [string, unknown][]): ErrorDescription {
  const headers = given
    .map(([name, value]) => [name.toLowerCase(), String(value)] as const)
    .filter(([name, value]) => ADVICE_HEADER.test(name) && isValidHeader(name, value));
  return {
    ...outcomeOfStatus(status),
    ...(message && { message }),
    ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
  };
}
