import type { Socket } from 'node:net';
import { Alarm, type Sleeper, type TimerQueue } from '../../base/timer-queue.js';
import type { Batch } from './batch.js';
import { hostAndPort, plainAddress } from '../protocols.js';
import { type Flow, type FlowUser, type Opener, type Payload, type Receiver, type Transport } from './flow.js';

/** What all connections of one server share. */
export interface Network {
  readonly receiver: Receiver;
  readonly timers: TimerQueue;
  readonly connections: Set<Connection>;
  /** The connections that have something to write. */
  readonly outbox: Batch<Connection>;
  readonly limits: { readonly messageBytes: number; readonly queuedBytes: number; readonly keepAliveSeconds: number };
  readonly publicHost: string | undefined;
  dropped(flow: Flow, cause: 'slow-reader' | 'silent'): void;
}

const MAX_GATHERED = 65_536;
let serial = 0;

/** A flow on a socket, with a bounded queue and a keep-alive. */
export abstract class Connection implements Flow, Sleeper {
  readonly key = `connection ${++serial}`;
  readonly transport: Transport;
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly sentBy: string;
  readonly mayBeProxy: boolean;
  closed = false;
  protected readonly socket: Socket;
  protected readonly network: Network;
  protected readonly users = new Set<FlowUser>();
  readonly #alarm: Alarm;
  #unwritten = '';
  #bytesAtLastCheck = 0;
  #silentChecks = 0;
  #isBacklogged = false;
  #awaitingDrain = false;

  constructor(socket: Socket, { transport, remoteAddress, mayBeProxy }: Opener, network: Network) {
    this.socket = socket;
    this.transport = transport;
    this.network = network;
    this.mayBeProxy = mayBeProxy;
    this.remoteAddress = remoteAddress;
    this.remotePort = socket.remotePort ?? 0;
    this.sentBy = hostAndPort(network.publicHost ?? plainAddress(socket.localAddress), socket.localPort ?? 0);
    this.#alarm = new Alarm(network.timers, this);
    this.#alarm.noLaterThan(network.timers.clock.now() + network.limits.keepAliveSeconds * 1000);
    network.connections.add(this);
    socket.once('close', () => this.#closed());
  }

  abstract send(head: string, payload: Payload): void;
  /** Ends the connection after what is queued. */
  abstract end(): void;
  /** Called for each keep-alive interval in a row that brought nothing. Returns false to give the peer up. */
  protected abstract probe(silentIntervals: number): boolean;

  // NOTIFYs stop well below the limit and resume with the latest state, so only responses can reach it.
  get congested(): boolean {
    if (!this.#isBacklogged) return false;
    this.#isBacklogged = this.socket.writableNeedDrain;
    if (!this.#isBacklogged || this.socket.writableLength <= this.network.limits.queuedBytes / 8) return false;
    if (!this.#awaitingDrain) this.socket.once('drain', () => this.#drained());
    this.#awaitingDrain = true;
    return true;
  }

  attach(user: FlowUser): void {
    this.users.add(user);
  }

  detach(user: FlowUser): void {
    this.users.delete(user);
  }

  wake(now: number): void {
    if (this.closed) return;
    const { bytesRead } = this.socket;
    this.#silentChecks = bytesRead === this.#bytesAtLastCheck ? this.#silentChecks + 1 : 0;
    this.#bytesAtLastCheck = bytesRead;
    this.#alarm.noLaterThan(now + this.network.limits.keepAliveSeconds * 1000);
    if (this.#silentChecks > 0 && !this.probe(this.#silentChecks)) this.#drop('silent');
  }

  /** Hands the socket what `write` has gathered. */
  flush(): void {
    const bytes = this.#unwritten;
    this.#unwritten = '';
    if (bytes && this.hasRoom()) this.#isBacklogged = !this.socket.write(bytes, 'latin1');
  }

  protected write(bytes: string): void {
    if (!this.#unwritten) this.network.outbox.add(this);
    this.#unwritten += bytes;
    if (this.#unwritten.length > MAX_GATHERED) this.flush();
  }

  /** Closes the connection if its queue is over the limit. */
  protected hasRoom(): boolean {
    if (!this.socket.writable) return false;
    if (this.socket.writableLength <= this.network.limits.queuedBytes) return true;
    this.#drop('slow-reader');
    return false;
  }

  #drop(cause: 'slow-reader' | 'silent'): void {
    this.network.dropped(this, cause);
    this.socket.destroy();
  }

  #drained(): void {
    this.#awaitingDrain = false;
    // Whoever is served moves to the back, so that a connection that stays busy starves nobody.
    for (const user of Array.from(this.users)) {
      if (this.congested) return;
      if (this.users.delete(user)) this.users.add(user);
      user.flowDrained();
    }
  }

  #closed(): void {
    this.closed = true;
    this.#alarm.cancel();
    this.network.connections.delete(this);
    for (const user of this.users) user.flowClosed();
  }
}
