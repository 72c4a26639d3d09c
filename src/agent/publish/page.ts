// A page that is closed or reloaded gets one last event, in which it can send and cannot wait for an answer.
import type { Timer } from '../../base/clock.js';
import type { Endpoint } from '../link/endpoint.js';
import { Publisher } from './lifecycle.js';

/** There is no time to answer a challenge either, so the nonce is kept young. Servers honour one for about five minutes. */
const NONCE_RENEWAL_MS = 120_000;

/** A page that is still there so long after `beforeunload` is not going after all. */
const SECOND_THOUGHTS_MS = 2000;

/** In a page, takes the agent's publications down as the page goes. Returns a function that stops that. */
export function leaveWithPage(endpoint: Endpoint): (() => void) | undefined {
  if (!('onpagehide' in globalThis)) return undefined;
  const { clock } = endpoint.timing;
  const publishers = (): Publisher[] => [...endpoint.usages].filter((usage) => usage instanceof Publisher);
  const suspend = (): void => publishers().forEach((each) => each.suspend());
  const resume = (): void => publishers().forEach((each) => each.resume());
  const listeners = Object.entries({
    pagehide: suspend,
    // The Back button may bring the page back as it was.
    pageshow: (event: Event) => (event as PageTransitionEvent).persisted && resume(),
    // Firefox closes a page's sockets as it starts to load the next one, long before `pagehide`.
    ...(navigator.userAgent.includes('Gecko/') && {
      beforeunload() {
        suspend();
        endpoint.timing.afterReal(SECOND_THOUGHTS_MS, resume);
      },
    }),
  });
  for (const [type, listener] of listeners) addEventListener(type, listener);

  let timer: Timer;
  const renewNonce = (): void => {
    if (endpoint.requests.forgetNonces()) for (const each of publishers()) each.refresh();
    timer = clock.at(clock.now() + NONCE_RENEWAL_MS, renewNonce);
  };
  timer = clock.at(clock.now() + NONCE_RENEWAL_MS, renewNonce);
  return () => {
    for (const [type, listener] of listeners) removeEventListener(type, listener);
    timer.cancel();
  };
}
