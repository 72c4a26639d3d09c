// A raw SIP client that shares no code with the product, and can send what a real agent never would.
import { createHash, randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { WebSocket } from 'ws';
import { until } from './processes.js';

export class Message {
  constructor(raw, isBinary = false) {
    const split = raw.indexOf('\r\n\r\n');
    const [start, ...lines] = raw.toString('utf8', 0, split).split('\r\n');
    const [first, second] = start.split(' ');
    Object.assign(this, first === 'SIP/2.0' ? { status: Number(second) } : { method: first, uri: second });
    Object.assign(this, { raw, isBinary, body: raw.subarray(split + 4), text: raw.toString('utf8', split + 4) });
    this.fields = lines.map((line) => /^([^:]+):\s*(.*)/.exec(line).slice(1));
  }

  all(name) {
    return this.fields.filter(([field]) => field.toLowerCase() === name).map(([, value]) => value);
  }

  get(name) {
    return this.all(name)[0];
  }
}

async function openLink(url, options, onMessage) {
  const { protocol, hostname: host, port } = new URL(url);
  if (protocol.startsWith('ws')) {
    const socket = new WebSocket(url, 'sip', options).on('message', onMessage);
    const upgraded = once(socket, 'upgrade');
    upgraded.catch(() => {});
    await once(socket, 'open');
    const [{ socket: stream }] = await upgraded;
    return { socket, stream, send: (data, frame) => socket.send(data, frame), close: () => socket.terminate() };
  }
  if (protocol === 'udp:') {
    const socket = createSocket('udp4').on('message', (data) => onMessage(data));
    await new Promise((resolve) => socket.connect(Number(port), host, resolve));
    return { socket, send: (data) => socket.send(data), close: () => socket.close() };
  }
  const socket = (protocol === 'tls:' ? connectTls : connectTcp)({ host, port: Number(port), ...options });
  let rest = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    for (rest = Buffer.concat([rest, chunk]); ;) {
      const split = rest.indexOf('\r\n\r\n');
      const length = Number(/content-length: (\d+)/i.exec(rest.toString('latin1', 0, split))?.[1]);
      const end = rest[0] === 13 ? 2 : split + 4 + length;
      if (!(end <= rest.length)) return;
      onMessage(rest.subarray(0, end));
      rest = rest.subarray(end);
    }
  });
  await once(socket, protocol === 'tls:' ? 'secureConnect' : 'connect');
  return { socket, stream: socket, send: (data) => socket.write(data), close: () => socket.destroy() };
}

export class SipClient {
  /** Every message that came, and how many keep-alive answers. */
  received = [];
  pongs = 0;
  closed = false;
  /** The status with which NOTIFYs are answered; undefined leaves them unanswered. */
  answerWith = 200;
  #waiting = new Map();
  #listeners = new Map();
  #challenge;

  /**
   * `url` is ws, wss, tcp, tls or udp. Options: `password`, `algorithm`, and those of the socket, such as `ca`.
   * A WebSocket client `underLoad` keeps nothing in `received`, and sends text frames as a browser would.
   */
  static async connect(url, { password, algorithm = 'MD5', underLoad = false, ...socketOptions } = {}) {
    const client = Object.assign(new SipClient(), {
      password,
      algorithm,
      underLoad,
      transport: url.split(':')[0].toUpperCase(),
    });
    client.link = await openLink(url, socketOptions, (raw, isBinary) => client.#receive(raw, isBinary));
    client.link.socket.on('error', () => {});
    client.link.socket.on('close', () => {
      client.closed = true;
      for (const { reject } of client.#waiting.values()) reject(new Error('the connection closed'));
    });
    return client;
  }

  close() {
    if (!this.closed) this.link.close();
    this.closed = true;
  }

  /** Resolves with the final response, answering one challenge. A header set to undefined is left out. */
  async request(method, uri, options = {}) {
    const dialog = options.dialog ?? newDialog(options.from ?? uri, uri);
    const response = await this.transact(this.format(method, uri, { ...options, dialog }));
    const offer = response.all('www-authenticate').find((value) => value.includes(`algorithm=${this.algorithm}`));
    if (!offer || !this.password) return response;
    this.#challenge = { realm: /realm="(.*?)"/.exec(offer)[1], nonce: /nonce="(.*?)"/.exec(offer)[1], uses: 0 };
    return this.transact(this.format(method, uri, { ...options, dialog }));
  }

  format(method, uri, { from = uri, dialog = newDialog(from, uri), headers, body = '' } = {}) {
    const fields = {
      Via: `SIP/2.0/${this.transport} client.invalid;branch=z9hG4bK${randomUUID()};rport`,
      'Max-Forwards': 70,
      From: dialog.from,
      To: dialog.to,
      'Call-ID': dialog.callId,
      CSeq: `${++dialog.cseq} ${method}`,
      Contact: `<sip:${dialog.user}@client.invalid>`,
      Authorization: this.#challenge && this.#authorize(this.username ?? dialog.user, method, uri),
      'Content-Length': Buffer.byteLength(body),
      ...headers,
    };
    const lines = Object.entries(fields).flatMap(([name, value]) =>
      [value ?? []].flat().map((each) => `${name}: ${each}\r\n`),
    );
    return Buffer.concat([Buffer.from(`${method} ${uri} SIP/2.0\r\n${lines.join('')}\r\n`), Buffer.from(body)]);
  }

  /** Sends these very bytes, and resolves with the response that has their branch. */
  transact(bytes) {
    return new Promise((resolve, reject) => {
      if (this.closed) return reject(new Error('the connection closed'));
      this.#waiting.set(branchOf(bytes), { resolve, reject });
      this.link.send(bytes, { binary: !this.underLoad });
    });
  }

  publish(uri, body = '', { etag, expires = 3600, type = 'application/pidf+xml', headers, from } = {}) {
    const own = {
      Event: 'presence',
      Expires: expires,
      'SIP-If-Match': etag,
      'Content-Type': body.length ? type : undefined,
    };
    return this.request('PUBLISH', uri, { from, body, headers: { ...own, ...headers } });
  }

  /**
   * `notifies` has every NOTIFY, and `next()` gives each once, in order, unless `onNotify` takes them instead.
   * `refresh({ expires: 0 })` unsubscribes.
   */
  async subscribe(from, uri, options = {}) {
    const dialog = newDialog(from, uri);
    const notifies = [];
    let taken = 0;
    const { onNotify = (notify) => notifies.push(notify) } = options;
    const refresh = async ({ expires = 3600, headers, body, client = this } = {}) => {
      client.#listeners.set(dialog.callId, onNotify);
      const all = { Event: 'presence', Expires: expires, ...options.headers, ...headers };
      const response = await client.request('SUBSCRIBE', uri, { dialog, body, headers: all });
      if (response.status < 300) dialog.to = response.get('to');
      return response;
    };
    const next = async () => {
      const index = taken++;
      return until(() => notifies[index], `NOTIFY ${index + 1} for ${from}`);
    };
    /** The NOTIFYs not yet taken, once the server has sent all that was due. */
    const rest = async () => {
      await this.settle();
      return notifies.slice(taken, (taken = notifies.length));
    };
    return { response: await refresh(options), refresh, notifies, next, rest, dialog };
  }

  /** Two round trips: whatever the server had to send without sealing or a Redis has come by then. */
  async settle() {
    for (let i = 0; i < 2; i++) await this.request('OPTIONS', 'sip:probe@example.com');
  }

  reply(request, status, extra = '') {
    const echoed = request.fields.filter(([name]) => /^(via|from|to|call-id|cseq)$/i.test(name));
    this.link.send(
      `SIP/2.0 ${status} Answer\r\n${echoed.map((field) => `${field.join(': ')}\r\n`).join('')}${extra}Content-Length: 0\r\n\r\n`,
    );
  }

  #receive(raw, isBinary) {
    if (raw.length <= 2) {
      this.pongs++;
      return;
    }
    const message = new Message(raw, isBinary);
    if (!this.underLoad) this.received.push(message);
    if (message.method === 'NOTIFY') {
      if (this.answerWith) this.reply(message, this.answerWith);
      this.#listeners.get(message.get('call-id'))?.(message);
    } else if (message.status >= 200) {
      this.#waiting.get(branchOf(raw))?.resolve(message);
      this.#waiting.delete(branchOf(raw));
    }
  }

  #authorize(user, method, uri) {
    const { realm, nonce } = this.#challenge;
    const hash = (...parts) => createHash(this.algorithm.replace('-', '')).update(parts.join(':')).digest('hex');
    const nc = (++this.#challenge.uses).toString(16).padStart(8, '0');
    const response = hash(hash(user, realm, this.password), nonce, nc, 'c', 'auth', hash(method, uri));
    return `Digest username="${user}", realm="${realm}", nonce="${nonce}", uri="${uri}", response="${response}", qop=auth, nc=${nc}, cnonce="c", algorithm=${this.algorithm}`;
  }
}

const branchOf = (bytes) => /branch=([^;,\s]+)/.exec(bytes.toString('latin1'))?.[1];

function newDialog(from, to) {
  return {
    user: /:([^@]*)/.exec(from)[1],
    from: `<${from}>;tag=${randomUUID()}`,
    to: `<${to}>`,
    callId: randomUUID(),
    cseq: 0,
  };
}
