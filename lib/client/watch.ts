import { failureOf, type Connection } from './connection';
import { DocumentError } from './document-error';
import type { Members } from './members';

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 15_000;
/** The server sends a comment every 5 s. After this much silence the connection is dead, though it may look open. */
const LONGEST_SILENCE_MS = 45_000;
const TEMPORARY_STATUSES = [429, 502, 503, 504];

/** The fields of each server-sent event. Our server ends lines with \n, and sends an event's data as one line. */
async function* eventsIn(body: ReadableStream<Uint8Array>): AsyncGenerator<Record<string, string | undefined>> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let [event, rest] = [{} as Record<string, string>, ''];
  const cancel = (): Promise<void> => reader.cancel().catch(() => undefined);
  const read = (): ReturnType<typeof reader.read> => {
    const timer = setTimeout(() => void cancel(), LONGEST_SILENCE_MS);
    return reader.read().finally(() => clearTimeout(timer));
  };
  try {
    for (let chunk = await read(); !chunk.done; chunk = await read()) {
      const lines = decoder.decode(chunk.value, { stream: true }).split('\n');
      lines[0] = rest + (lines[0] as string);
      rest = lines.pop() as string;
      for (const line of lines) {
        const [, name, value = ''] = /^(event|id|data|retry): ?(.*)/s.exec(line) ?? [];
        if (name) event[name] = value;
        if (line !== '') continue;
        yield event;
        event = {};
      }
    }
  } finally {
    await cancel();
  }
}

function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal?.addEventListener('abort', end);
  });
}

/** `fetch` rejects with a TypeError when the network fails. */
const isTemporary = (error: unknown): boolean =>
  error instanceof DocumentError
    ? error.response !== undefined && TEMPORARY_STATUSES.includes(error.status ?? 0)
    : (error as Error | undefined)?.name === 'TypeError';

/** Each new document of a live query. Once it has had one, it reconnects through outages. An abort ends it quietly. */
export async function* watchDocuments(
  connection: Connection,
  path: string,
  signal: AbortSignal | undefined,
): AsyncGenerator<Members> {
  let lastId: string | undefined;
  for (let failures = 0; !signal?.aborted;) {
    const headers = await connection.headers({ Accept: 'text/event-stream', 'Last-Event-ID': lastId });
    try {
      const response = await connection.fetch(path, { method: 'GET', headers, signal });
      if (!response.body || !response.headers.get('Content-Type')?.startsWith('text/event-stream'))
        throw new Error('The server did not answer with an event stream.');
      let isPutOff = false;
      for await (const { event, id, data = '', retry } of eventsIn(response.body)) {
        // A server that cannot take a reconnect sends only this field, in place of a 503.
        if (retry !== undefined) isPutOff = true;
        if (event === 'failure') throw failureOf(data, Number(/"status":"(\d+)"/.exec(data)?.[1] ?? 500), response);
        if (event !== 'document') continue;
        [lastId, failures] = [id, 0];
        yield JSON.parse(data) as Members;
      }
      failures = isPutOff ? failures + 1 : 0;
    } catch (error) {
      if (signal?.aborted) return;
      if (lastId === undefined || !isTemporary(error)) throw error;
      failures++;
    }
    // A random share of the wait keeps the clients of a restarted server from all coming back at once.
    if (!signal?.aborted)
      await pause(Math.min(FIRST_WAIT_MS * 2 ** failures, LONGEST_WAIT_MS) * (0.5 + Math.random() / 2), signal);
  }
}
