import type { Command } from 'commander';
import type { AttachedRuleset } from '../../agent/publish/input.js';
import type { Publication, PublishOptions } from '../../agent/publish/publication.js';
import { systemClock } from '../../base/clock.js';
import { formatDuration, parseDuration } from '../../base/duration.js';
import type { MeasuredLocation } from '../../location/location-info.js';
import type { TrackPoint } from '../../location/track.js';
import { durationFlag, numberFlag, repeatable, usageError } from '../flags.js';
import { readInput } from '../input.js';
import { withAgent } from '../presence/agent-session.js';
import { addSipFlags, type ConnectionFlags, sipConnectionFrom } from '../presence/connection-flags.js';
import { ONCE_ID } from '../presence/once.js';
import { positionFlag } from '../presence/position-flag.js';
import { reportPublication, reportWatchers } from '../presence/publish-output.js';
import { activityFlag, methodFlag, locationAt, type SourceFlags, sourceFrom } from '../presence/publish-source.js';
import { replay } from '../presence/track-replay.js';
import { addSealFlags, sealerFrom, type SealFlags } from '../sealing/seal-flags.js';
import { tell } from '../terminal.js';

interface Flags extends ConnectionFlags, SourceFlags, SealFlags {
  readonly allowRetransmission?: boolean;
  readonly ruleset?: string;
  readonly speed?: number;
  readonly minDistance?: number;
  readonly minInterval?: string;
  readonly expires?: string;
  readonly once?: boolean;
}

const EXAMPLES = `
Example:
  geopresence publish --as sip:alice@example.com --at 48.2082,16.3738 --radius 25 --retain 10m
  geopresence publish --as sip:alice@example.com --civic country=US --civic street=Broadway --civic number=123 --once
  geopresence publish --as sip:alice@example.com --activity on-the-phone --note 'Back at three'
  geopresence publish --as sip:alice@example.com --track walk.gpx --speed 10`;

export function define(command: Command): void {
  command
    .description('Publish a location or a status, and keep it fresh. Ctrl-C withdraws it.')
    .argument('[file]', 'a PIDF-LO or GeoJSON file, or - for standard input')
    .option(
      '--at <lat,lon[,alt]>',
      'a position in decimal degrees, and metres above the ellipsoid; or a geo: URI',
      positionFlag,
    )
    .option('--radius <metres>', 'how uncertain the position is', numberFlag(0, 20_000_000))
    .option('--civic <key=value>', 'a part of the address, such as street=Broadway or A3=Wien (repeatable)', repeatable)
    .option('--method <token>', 'how the location was found, such as GPS or Manual', methodFlag)
    .option('--activity <name>', 'what you are doing, such as busy, away or on-the-phone (repeatable)', activityFlag)
    .option('--note <text>', 'a status note')
    .option('--retain <duration>', "how long a receiver may keep it (default: 24h, or a file's own rule)", durationFlag)
    .option('--allow-retransmission', 'let receivers pass it on')
    .option('--ruleset <file>', 'attach access rules (RFC 4745) to the location; needs --sign')
    .option('--track <file>', 'replay a GPX or GeoJSON track')
    .option('--speed <factor>', 'replay this many times faster (default: 1)', numberFlag(0.001, 1_000_000))
    .option('--min-distance <metres>', 'skip points nearer than this to the last one', numberFlag(0, 20_000_000))
    .option('--min-interval <duration>', 'least time between points (default: 100ms)', durationFlag)
    .option(
      '--id <id>',
      `a later publication with this id replaces this one (default: random, or "${ONCE_ID}" with --once)`,
    )
    .option('--expires <duration>', 'how long the server keeps it unless it is refreshed (default: 1h)', durationFlag)
    .option('--once', 'exit once it is accepted, or the track has ended, and leave it up until "withdraw"');
  addSipFlags(command);
  addSealFlags(command);
  command.addHelpText('after', EXAMPLES).action(run);
}

async function run(file: string | undefined, flags: Flags): Promise<void> {
  if (!flags.track && (flags.speed ?? flags.minDistance ?? flags.minInterval) !== undefined) {
    throw usageError('--speed, --min-distance and --min-interval need --track.');
  }
  for (const name of ['retain', 'expires'] as const) {
    if (flags[name] && parseDuration(flags[name]) < 1000) throw usageError(`--${name} must be at least 1s.`);
  }
  const connection = await sipConnectionFrom(flags);
  const { content, track } = await sourceFrom(file, flags, connection.identity);
  const sealer = await sealerFrom(flags);
  if (flags.ruleset && !sealer?.signs) throw usageError('An attached ruleset counts only if signed. Add --sign.');
  const options: PublishOptions = {
    ...content,
    activities: flags.activity,
    retainFor: flags.retain,
    retransmissionAllowed: flags.allowRetransmission,
    ruleset: flags.ruleset === undefined ? undefined : await rulesetFrom(flags.ruleset),
    id: flags.id ?? (flags.once ? ONCE_ID : undefined),
    expires: flags.expires,
  };

  await withAgent({ ...connection, sealer, once: flags.once && !track }, async (agent) => {
    const publication = await agent.publish(options);
    reportPublication(publication, connection.identity);
    if (!flags.once) {
      tell('keeping it fresh; Ctrl-C withdraws it');
      void reportWatchers(agent);
    }
    if (track) await followTrack(publication, track, flags);
    if (flags.once && agent.state !== 'closed') leaveUp(publication);
    const failure = await publication.ended;
    if (failure) throw failure;
    if (agent.state === 'closed') tell('withdrawn');
  });
}

function leaveUp(publication: Publication): void {
  publication.release();
  tell(`it stays up for ${formatDuration(publication.expiresAt - Date.now())}`);
}

/** Read here, so that a broken ruleset is refused, and does not quietly keep the location from everyone. */
async function rulesetFrom(path: string): Promise<AttachedRuleset> {
  const { MAX_RULESET_BYTES, readRuleset, writeRuleset } = await import('../../privacy/access-rules/xml/document.js');
  return { document: writeRuleset(readRuleset(await readInput(path, MAX_RULESET_BYTES))) };
}

async function followTrack(publication: Publication, track: readonly TrackPoint[], flags: Flags): Promise<void> {
  const { speed = 1, radius, minDistance, minInterval = '100ms' } = flags;
  const stop = new AbortController();
  async function* locations(): AsyncGenerator<MeasuredLocation> {
    const points = replay(track, { speed, clock: systemClock, signal: stop.signal, onProgress: tell });
    for await (const point of points) yield locationAt(point, radius);
  }
  await publication.follow(locations(), { minDistance, minInterval }).finally(() => stop.abort());
}
