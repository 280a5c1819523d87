import type { Call } from '../core/call';
import { report, toApiError } from '../core/failures';
import type { BodyStream, Reply } from '../core/reply';
import { failure } from '../errors/catalogue';
import { pastLimit } from '../query/limits';
import { EVENT_STREAM } from '../util/media-types';
import { LiveQuery, type LiveSettings } from './live-query';

const HEADERS = {
  'Content-Type': EVENT_STREAM,
  // `no-transform` also stops the compression package, which would hold events back. The last header does that for nginx.
  'Cache-Control': 'no-store, no-transform',
  'X-Accel-Buffering': 'no',
  Vary: 'Accept',
};

const SHORTEST_RETRY_MS = 1000;

const streamReply = (stream: BodyStream): Reply => ({ status: 200, headers: HEADERS, body: undefined, stream });

/** An empty stream. A random wait keeps the clients of a restarted server from all coming back at once. */
function retryLater(): Reply {
  const waitMs = Math.round(SHORTEST_RETRY_MS * (1 + 2 * Math.random()));
  const chunks = [Buffer.from(`retry: ${waitMs}\n\n`)];
  // Unlike a plain body, a stream ends its connection. A kept one would bring the client back to a server that is closing.
  const next = (): Promise<Buffer | undefined> => Promise.resolve(chunks.pop());
  return streamReply({ isClosed: true, closed: Promise.resolve(), next, close: () => undefined });
}

/** The open live queries of one router. */
export class LiveQueries {
  private readonly open = new Set<LiveQuery>();
  private isClosed = false;

  async start(call: Call, settings: LiveSettings): Promise<Reply> {
    try {
      return await this.add(call, settings);
    } catch (error) {
      // A browser's EventSource gives up for good at any status but 200, so a reconnect gets no 503.
      if (settings.lastEventId === undefined || toApiError(error).status !== 503) throw error;
      report(settings.onError, error, call.req);
      return retryLater();
    }
  }

  private async add(call: Call, settings: LiveSettings): Promise<Reply> {
    if (this.isClosed) throw failure('shutting_down', 'This server is shutting down. Connect again shortly.');
    if (this.open.size >= settings.limits.liveStreams)
      throw pastLimit('too_many_streams', 'Too many live queries are open', settings.limits, 'liveStreams');
    const query: LiveQuery = new LiveQuery(call, settings, () => this.open.delete(query));
    this.open.add(query);
    await query.start();
    return streamReply(query);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const queries = [...this.open];
    for (const query of queries) query.close();
    await Promise.all(queries.map(({ closed }) => closed));
  }
}
