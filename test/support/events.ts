import { eventually } from './eventually';

export const ACCEPT_EVENTS = { Accept: 'text/event-stream' };

/** Collects the server-sent events of a response as they come. */
export function collectEvents(response: Response) {
  const events: { event: string; id?: string; text: string; body: any }[] = [];
  const reader = response.body!.getReader();
  const stream = {
    response,
    events,
    hasEnded: false,
    /** Waits until the newest event's document passes the test, and gives that document. */
    until: (test: (body: any) => unknown = () => true) =>
      eventually(
        `an event passes ${test}`,
        () => events.length > 0 && test(events.at(-1)!.body) && events.at(-1)!.body,
      ),
    ended: () => eventually('the stream ends', () => stream.hasEnded),
    close: () => reader.cancel().catch(() => undefined),
  };
  async function read() {
    const decoder = new TextDecoder();
    let rest = '';
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const blocks = (rest + decoder.decode(chunk.value, { stream: true })).split('\n\n');
      rest = blocks.pop()!;
      for (const block of blocks.filter((each) => each.startsWith('event:'))) {
        const [, event, id, text] = /^event: (\w+)\n(?:id: (\S+)\n)?data: ([^\n]+)$/.exec(block)!;
        events.push({ event, id, text, body: JSON.parse(text) });
      }
    }
  }
  // A broken connection is an end too.
  void read()
    .catch(() => undefined)
    .then(() => (stream.hasEnded = true));
  return stream;
}
