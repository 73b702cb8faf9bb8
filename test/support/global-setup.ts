import { provideServers } from './provide.js';
import { thisMachine } from './provisioning.js';

/** Runs once before the test workers start, so they inherit the variables that it sets. */
export default async function setup() {
  const servers = await provideServers(thisMachine(), console.error);
  return servers.dispose;
}
