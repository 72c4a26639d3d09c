import { decodeUtf8 } from '../base/bytes.js';
import type { AgentOptions } from './agent.js';
import type { Link } from './link/link.js';

// Any other header may hold a token or a location, such as those that an application or a proxy adds.
const HARMLESS =
  /^([a-z]|via|from|to|call-id|cseq|contact|max-forwards|(record-)?route|event|(min-)?expires|sip-.*|subscription-state|accept.*|allow.*|supported|require|user-agent|server|date|warning|retry-after|content-.*|publications?-.*|(www|proxy)-authenticate)$/i;

function shown(message: string, includes: NonNullable<AgentOptions['traceIncludes']>): string {
  const [, head = '', body = ''] = /^(.*?)(?:\r?\n\r?\n(.*))?$/s.exec(message.trimStart())!;
  const fields = head.replace(/^([^\s:]+)[ \t]*:.*(?:\r?\n[ \t].*)*/gm, (field, name: string) =>
    HARMLESS.test(name) || includes.includes('credentials') ? field : `${name}: [left out]`,
  );
  return body ? `${fields}\r\n\r\n${includes.includes('bodies') ? body : '[body left out]'}` : fields;
}

/** The link, with what passes over it shown to `trace`. */
export function traced(link: Link, { trace, traceIncludes = [] }: AgentOptions): Link {
  if (typeof trace !== 'function') {
    if (trace) console.warn('geopresence: trace is ignored unless it is a function, such as console.debug.');
    return link;
  }
  const show = (direction: 'sent' | 'received', message: string): void => {
    // On its own, so that a callback which throws does not stop the message. Keep-alives are left out.
    if (message.trim()) queueMicrotask(() => trace(direction, shown(message, traceIncludes)));
  };
  return {
    get protocol() {
      return link.protocol;
    },
    get up() {
      return link.up;
    },
    get sentBy() {
      return link.sentBy;
    },
    listen: (listener) =>
      link.listen({
        change: () => listener.change(),
        receive(bytes) {
          show('received', decodeUtf8(bytes));
          return listener.receive(bytes);
        },
      }),
    send(message) {
      if (link.up) show('sent', message);
      link.send(message);
    },
    close: () => link.close(),
  };
}
