// The recipes of docs/deploy.md, from the page's own text. Only the host and the ports are changed, to stay on loopback.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { pageText } from '../support/manual.js';
import { needing } from '../support/needs.js';
import { startNginx } from '../support/nginx.js';
import { CLI, freePort, scratch, start } from '../support/processes.js';

async function follow(recipe) {
  const cwd = scratch();
  const [front, main, metrics] = [await freePort(), await freePort(), await freePort()];
  const local = { 'presence.example.com': 'localhost', '0.0.0.0': '127.0.0.1', 8443: front, 5080: main, 9464: metrics };
  const page = pageText('docs/deploy.md').replace(
    /presence\.example\.com|0\.0\.0\.0|8443|5080|9464/g,
    (word) => local[word],
  );
  const sections = page
    .split(/^## /m)
    .filter((text) => ['A certificate', recipe, 'Try it'].includes(text.split('\n')[0]));
  const program = [process.execPath, ...CLI].map((word) => `'${word}'`).join(' ');
  const running = [];
  let [exports, output] = ['', ''];
  try {
    for (const [, language, code] of sections.join('').matchAll(/^```(\w+)\n([^]*?)^```$/gm)) {
      const script = code.replace(/^geopresence/gm, program);
      if (language === 'json') writeFileSync(join(cwd, 'server.json'), code);
      else if (language === 'nginx') running.push(await startNginx(code, front, cwd));
      else if (code.startsWith('export GEOPRESENCE_SERVER')) exports = code;
      else if (code.startsWith('geopresence serve')) {
        running.push(start('sh', ['-c', `exec ${script}`], { cwd }));
        await running.at(-1).printed(/The metrics are at/);
      } else {
        const { status, stdout, stderr } = await start('sh', ['-ec', exports + script], { cwd }).done;
        assert.is(status, 0, stderr);
        output = stdout;
      }
    }
    assert.match(output, /alice@example\.com.*48\.2082, 16\.3738/);
    assert.not.match(running[0].output(), /"level":[45]0/);

    const [, consoleUrl] = /The console is at `(.*?)`/.exec(sections.join(''));
    const curl = async (url) =>
      (
        await start('curl', ['-s', '--noproxy', '*', '--cacert', 'certs/ca.pem', '-w', ' %{http_code}', url], { cwd })
          .done
      ).stdout;
    assert.match(await curl(`${consoleUrl}console/settings.json`), /"needsPassword":true.* 200$/);
    assert.match(await curl(`${consoleUrl}metrics`), / 404$/);
    assert.match(await curl(`http://127.0.0.1:${metrics}/metrics`), /geopresence_notifies_total 1\n/);

    const untrusting = `${exports} ${program} allow sip:bob@example.com --as sip:alice@example.com`;
    assert.match((await start('sh', ['-c', untrusting], { cwd }).done).stderr, /NODE_EXTRA_CA_CERTS|--ca/);
  } finally {
    await Promise.all(running.map((each) => each.stop()));
  }
}

needing(test, 'curl')('the recipe for a server alone', () => follow('Alone'));
needing(test, 'curl', 'nginx')('the recipe for a server behind nginx', () => follow('Behind nginx'));

test.run();
