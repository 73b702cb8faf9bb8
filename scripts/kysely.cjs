// The CommonJS build loads the application's kysely through this file.
'use strict';

try {
  module.exports = require('kysely');
} catch (error) {
  // kysely 0.29 ships only ES modules, which Node can require and Jest's own loader cannot.
  if (error?.name !== 'SyntaxError' && error?.code !== 'ERR_REQUIRE_ESM') throw error;
  const nodeProcess = require('node:vm').runInThisContext('process');
  module.exports = nodeProcess.getBuiltinModule('node:module').createRequire(__filename)('kysely');
}
