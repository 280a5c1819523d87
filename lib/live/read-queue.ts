import { setImmediate as yieldToSockets, setTimeout as sleep } from 'node:timers/promises';
import { within } from '../store/command';

/** Few, so that under a storm of writes the streams lag and ordinary requests do not. */
const CONCURRENT_READS = 2;
/** A read whose commands are all shared waits for nothing. Such reads follow each other for this long, and then give way. */
const TURN_MS = 2;
/** A read that takes longer is waiting and not working, and must not hold up every other stream. */
const LONGEST_WAIT_MS = 1000;
/** After a turn that ordinary requests competed with, its place stays empty for this many times its share of the time. */
const REST_FACTOR = 3;

type Read = () => Promise<void>;

const waiting = new Set<Read>();
let running = 0;
let ordinaryRequests = 0;

async function takeTurns(): Promise<void> {
  running++;
  while (waiting.size > 0) {
    const [began, requestsBefore] = [performance.now(), ordinaryRequests];
    for (const read of waiting) {
      waiting.delete(read);
      await within(LONGEST_WAIT_MS, read()).catch(() => undefined);
      if (performance.now() - began >= TURN_MS) break;
    }
    await yieldToSockets();
    const rivals = ordinaryRequests - requestsBefore;
    const shareMs = (performance.now() - began) / (rivals + 1);
    if (rivals > 0 && waiting.size > 0) await sleep(Math.min(shareMs * REST_FACTOR, LONGEST_WAIT_MS));
  }
  running--;
}

/** Runs the repeated reads of every live query in the process, first come first served. */
export const readQueue = {
  add(read: Read): void {
    waiting.add(read);
    if (running < CONCURRENT_READS) void takeTurns();
  },
  remove(read: Read): void {
    waiting.delete(read);
  },
  /** Call it for each request that is not live, so that the queue can make room. */
  noteOrdinaryRequest(): void {
    ordinaryRequests++;
  },
};
