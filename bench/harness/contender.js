// The child process of one contender. It sets up once, and then runs a round whenever it is asked.
const [moduleUrl, name, parameters] = process.argv.slice(2);
const { contenders } = await import(moduleUrl);
const round = await contenders[name](JSON.parse(parameters));

process.on('message', async (milliseconds) => process.send(await round(milliseconds)));
process.on('disconnect', () => process.exit());
process.send('ready');
