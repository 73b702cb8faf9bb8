import { root, run } from '../package/workspace.js';
import { manifest, optionalPeers } from './project.js';
import { NEWEST_NODE, OLDEST_NODE } from './runtimes.js';

/** Each of our ranges starts with the lowest version that it allows. */
function floor(range: string): string {
  const [, minor, patch = '.0'] = /^(?:\^|>=)(\d+\.\d+)(\.\d+)?/.exec(range) ?? [];
  if (!minor) throw new Error(`Cannot tell the lowest version of ${range}`);
  return minor + patch;
}

// Given a range, `npm install` would prefer a version whose `engines` suit the Node that runs npm.
async function highest(name: string, range: string): Promise<string> {
  const args = ['view', `${name}@${range}`, 'version', '--json', '--prefer-online'];
  const versions: string[] = [JSON.parse(await run(root, 'npm', ...args))].flat();
  return versions.sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))[0];
}

export const peers = await Promise.all(
  Object.entries<string>(manifest.peerDependencies).map(async ([name, range]) => ({
    name,
    oldest: floor(range),
    newest: await highest(name, range),
    latest: await highest(name, 'latest'),
  })),
);

function peersAt(end: 'oldest' | 'newest', kind: 'required' | 'optional') {
  const chosen = peers.filter(({ name }) => optionalPeers.includes(name) === (kind === 'optional'));
  return Object.fromEntries(chosen.map((peer) => [peer.name, peer[end]]));
}

export const stacks = {
  oldest: {
    node: OLDEST_NODE,
    required: { ...peersAt('oldest', 'required'), typescript: '5.4', '@types/node': '20' },
    optional: {
      ...peersAt('oldest', 'optional'),
      '@opentelemetry/sdk-trace-node': '2.0.0',
      '@hono/node-server': '1',
      '@types/express': '5',
      hono: '4',
      express: '5.0.0',
      fastify: '5.7.0',
    },
  },
  newest: {
    node: NEWEST_NODE,
    required: { ...peersAt('newest', 'required'), typescript: 'latest', '@types/node': '24' },
    optional: {
      ...peersAt('newest', 'optional'),
      '@opentelemetry/sdk-trace-node': 'latest',
      '@hono/node-server': 'latest',
      '@types/express': 'latest',
      hono: 'latest',
      express: 'latest',
      fastify: 'latest',
    },
  },
};
