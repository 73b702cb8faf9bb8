import { readdirSync, readFileSync } from 'node:fs';

const folder = new URL('./', import.meta.url);
const isContract = (file) =>
  file.endsWith('.test.ts') &&
  readFileSync(new URL(file, folder), 'utf8').includes('onEveryBackend(');

/** The files that call `onEveryBackend`, each with a function that declares its tests. */
export const contractFiles = readdirSync(folder)
  .filter(isContract)
  .map((file) => [file, () => import(/* @vite-ignore */ new URL(file, folder).pathname)]);
