// With no Docker engine: the Dockerfile's steps run in folders, and the compose file's commands on loopback.
import { cpSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules, circle } from '../../src/index.js';
import { ALICE, BOB } from '../server/rig.js';
import { health, withCluster } from '../server/store/redis/rig.js';
import { latitude, record } from '../support/events.js';
import { needing, ROOT } from '../support/needs.js';
import { cli, scratch, start } from '../support/processes.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_update_notifier: 'false' };

/** Gives the last stage: its working folder, its environment, and the argument of each other instruction. */
async function buildImage() {
  const context = Array.from(read('.dockerignore').matchAll(/^!(.+)/gm), ([, path]) => path);
  const stages = {};
  let stage;
  for (const [, instruction, argument] of read('docker/Dockerfile').matchAll(/^([A-Z]+) (.*)/gm)) {
    const words = argument.split(' ').filter((word) => !word.startsWith('--'));
    if (instruction === 'FROM') {
      stage = stages[words[2] ?? 'last'] = { root: scratch(), env: {} };
    } else if (instruction === 'WORKDIR') {
      mkdirSync((stage.cwd = join(stage.root, argument)));
    } else if (instruction === 'ENV') {
      Object.assign(stage.env, Object.fromEntries(words.map((word) => word.split('='))));
    } else if (instruction === 'COPY') {
      const from = stages[/--from=(\w+)/.exec(argument)?.[1]];
      const target = words.pop();
      for (const source of words) {
        assert.ok(from ?? context.includes(source), `.dockerignore hides ${source}`);
        const path = join(from?.root ?? ROOT, source);
        const copy = join(stage.cwd, target, statSync(path).isFile() && target.endsWith('/') ? source : '');
        cpSync(path, copy, { recursive: true, verbatimSymlinks: true });
      }
    } else if (instruction === 'RUN') {
      const run = await start('sh', ['-c', argument], { cwd: stage.cwd, env: { ...NPM, ...stage.env } }).done;
      assert.is(run.status, 0, `${argument}\n${run.stdout}${run.stderr}`);
    } else {
      stage[instruction] = argument.includes('[') ? JSON.parse(argument.slice(argument.indexOf('['))) : argument;
    }
  }
  return stage;
}

/** The flags that the compose file gives this Redis service. */
function redisFlags(service) {
  const [, list] = new RegExp(`^  ${service}:\\n.*\\n +command: \\['redis-server', (.*)\\]`, 'm').exec(
    read('docker/compose.yaml'),
  );
  return JSON.parse(`[${list.replaceAll("'", '"')}]`);
}

needing(
  test,
  'redis-server',
  'npm',
  'sh',
)(
  'the image builds, and two nodes of it serve with the example configuration',
  withCluster(async (rig) => {
    const image = await buildImage();
    assert.is(image.USER, 'node');
    assert.not.ok(existsSync(join(image.cwd, 'node_modules/typescript')));

    const services = {
      locations: await rig.redis(redisFlags('locations')),
      rules: await rig.redis(redisFlags('rules')),
    };
    const local = (text) => text.replace(/redis:\/\/(\w+):6379/g, (_, name) => services[name].url);
    const compose = read('docker/compose.yaml');
    const secret = `/run/secrets/${/secrets: \[(.*)\]/.exec(compose)[1]}`;
    const file = join(scratch(), 'server.json');
    writeFileSync(file, local(read('docker/server.example.json')).replaceAll('""', '"secret"'));
    const env = { ...image.env, GEOPRESENCE_REDIS: local(/GEOPRESENCE_REDIS: (.*)/.exec(compose)[1]) };
    const outside = { [secret]: file, '0.0.0.0': '127.0.0.1' };
    const [program, ...args] = [...image.ENTRYPOINT, ...image.CMD, '--port', '0'].map((word) => outside[word] ?? word);
    const [a, b] = await Promise.all([0, 1].map(() => rig.listening(start(program, args, { cwd: image.cwd, env }))));
    const [checker, ...check] = image.HEALTHCHECK.map((word) => word.replace(image.EXPOSE, b.port));
    const healthCheck = async () => (await start(checker, check).done).status;
    assert.is(await healthCheck(), 0);

    await accessRules({ server: a.url, identity: ALICE, password: 'secret' }).allow(BOB);
    const watch = record((await rig.agent(b, BOB, 'secret')).watch(ALICE));
    const publication = await (await rig.agent(a, ALICE, 'secret')).publish({ location: circle(1, 16, 25) });
    await watch.next('presence', (event) => latitude(event) === 1);

    await services.rules.kill();
    await health(b, 503);
    // A restart would not bring Redis back, and would drop every connection.
    assert.is(await healthCheck(), 0);
    await services.rules.start();
    await publication.update({ location: circle(2, 16, 25) });
    await watch.next('presence', (event) => latitude(event) === 2);
    for (const { status, stderr } of [await a.stop(), await b.stop()]) {
      assert.is(status, 0);
      assert.not.match(stderr, /persisted|rules-lost|internal error/);
    }
  }),
);

test('the example configuration does not start until it has passwords', async () => {
  const { status, stderr } = await cli(['serve', '--port', '0', '--config', 'docker/server.example.json']);
  assert.is(status, 1);
  assert.match(stderr, 'users.alice.password');
});

test.run();
