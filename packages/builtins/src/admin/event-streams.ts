import type { ServerResponse } from 'node:http';
import { AdminError } from './extension';
import type { Sample, Snapshot } from './page/view';

const MOST_STREAMS = 32;

/** The pages that are open. Each event is whole, so one that cannot keep up only misses some. */
export class EventStreams {
  /** The last sample that each has had. */
  private readonly streams = new Map<ServerResponse, Sample | undefined>();

  constructor(private readonly snapshot: () => Snapshot) {}

  add(response: ServerResponse): void {
    if (this.streams.size >= MOST_STREAMS) throw new AdminError(503, `${MOST_STREAMS} pages are open already`);
    const first = this.snapshot();
    // The last header keeps nginx from holding events back.
    response.writeHead(200, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
    response.on('close', () => this.streams.delete(response));
    this.sendTo(response, first);
  }

  send(): void {
    if (this.streams.size === 0) return;
    const snapshot = this.snapshot();
    for (const response of this.streams.keys()) if (!response.writableNeedDrain) this.sendTo(response, snapshot);
  }

  close(): void {
    for (const response of this.streams.keys()) response.destroy();
  }

  private sendTo(response: ServerResponse, snapshot: Snapshot): void {
    const samples = snapshot.samples.slice(snapshot.samples.indexOf(this.streams.get(response) as Sample) + 1);
    this.streams.set(response, snapshot.samples.at(-1));
    response.write(`data: ${JSON.stringify({ ...snapshot, samples })}\n\n`);
  }
}
