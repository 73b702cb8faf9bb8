// Writes the public surface of each import path to api/. With --check, it fails on a difference.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const check = process.argv.includes('--check');

const entries = Object.entries(JSON.parse(readFileSync(at('package.json'), 'utf8')).exports)
  .filter(([path]) => path !== './package.json')
  .map(([path, entry]) => [path.slice(2) || 'root', at(entry.default.replace(/\.js$/, '.d.ts'))]);
const files = entries.map(([, file]) => file);

const silent = { default: { logLevel: 'none', addToApiReportFile: false } };
const compilerOptions = { module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] };

const configs = entries.map(([name, file]) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: at('package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: at(''),
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: at('api'),
        reportTempFolder: at('node_modules/.cache/api'),
        // A type that is not exported still shapes the signatures that name it.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  }),
);

const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: files });
const options = { compilerState, localBuild: !check, printApiReportDiff: check };
const results = configs.map((config) => Extractor.invoke(config, options));
if (results.some(({ succeeded }) => !succeeded)) {
  console.error('The public API differs from api/. If that breaks no program, run: npm run api');
  process.exit(1);
}
