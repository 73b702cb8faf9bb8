// Prints the packages that V8 compiles a file of, while the import path in the argument loads.
import { Session } from 'node:inspector';

const packages = new Set();
const inspector = new Session();
inspector.connect();
inspector.on('Debugger.scriptParsed', ({ params }) => {
  const name = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(params.url)?.[1];
  if (name) packages.add(name);
});
inspector.post('Debugger.enable');
await import(process.argv[2]);
inspector.disconnect();

console.log(JSON.stringify([...packages].sort()));
