import type { Registry } from 'prom-client';

const METHODS = ['PUBLISH', 'SUBSCRIBE', 'REGISTER', 'OPTIONS', 'other'];

/** Plain numbers, so that counting costs nothing and Prometheus's client is loaded only if someone scrapes. */
export class Counters {
  notifies = 0;
  malformed = 0;
  expiredOnArrival = 0;
  slowReaders = 0;
  faults = 0;
  /** By method, then status. */
  readonly requests = new Map(METHODS.map((method) => [method, new Map<number, number>()]));

  countRequest(method: string, status: number): void {
    const byStatus = this.requests.get(method) ?? this.requests.get('other')!;
    byStatus.set(status, (byStatus.get(status) ?? 0) + 1);
  }
}

export type Gauges = Readonly<Record<'connections' | 'subscriptions' | 'storeUp', () => number>>;

/** No metric names a person or a place. */
export async function createRegistry(counters: Counters, gauges: Gauges): Promise<Registry> {
  const client = await import('prom-client');
  const registry = new client.Registry();
  const registers = [registry];
  const counter = (name: string, help: string, read: () => number): unknown =>
    new client.Counter({
      name,
      help,
      registers,
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  const gauge = (name: string, help: string, read: () => number): unknown =>
    new client.Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read());
      },
    });

  new client.Counter({
    name: 'geopresence_requests_total',
    help: 'SIP requests answered.',
    labelNames: ['method', 'status'],
    registers,
    collect() {
      this.reset();
      counters.requests.forEach((byStatus, method) =>
        byStatus.forEach((count, status) => this.inc({ method, status }, count)),
      );
    },
  });
  counter('geopresence_notifies_total', 'NOTIFY requests sent.', () => counters.notifies);
  counter('geopresence_malformed_messages_total', 'Messages that were not SIP.', () => counters.malformed);
  counter(
    'geopresence_expired_on_arrival_total',
    'Locations published after their deadline.',
    () => counters.expiredOnArrival,
  );
  counter('geopresence_slow_readers_total', 'Connections closed for not reading.', () => counters.slowReaders);
  counter('geopresence_faults_total', 'Internal errors.', () => counters.faults);
  gauge('geopresence_connections', 'Open SIP connections.', gauges.connections);
  gauge('geopresence_subscriptions', 'Subscriptions on this node.', gauges.subscriptions);
  gauge('geopresence_store_up', 'Whether the store can be reached.', gauges.storeUp);
  // Not the client's default set, whose observers cannot be stopped when the server closes.
  gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  gauge('nodejs_heap_size_used_bytes', 'Heap in use.', () => process.memoryUsage().heapUsed);
  counter('process_cpu_seconds_total', 'CPU time.', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  return registry;
}
