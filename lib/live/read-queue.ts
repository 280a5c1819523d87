/** Few, so that under a storm of writes the streams lag and ordinary requests do not. */
const CONCURRENT_READS = 2;
/** A read that takes longer is waiting and not working, and must not hold up every other stream. */
const LONGEST_TURN_MS = 1000;
/** After a read that ordinary requests competed with, its place stays empty for this many times as long. */
const REST_FACTOR = 3;

type Read = () => Promise<void>;

const waiting = new Set<Read>();
let running = 0;
let ordinaryRequests = 0;

function takeTurn(read: Read): void {
  const [began, requestsBefore] = [performance.now(), ordinaryRequests];
  let isOver = false;
  const endTurn = (): void => {
    if (isOver) return;
    isOver = true;
    clearTimeout(timer);
    running--;
    startNext();
  };
  let timer = setTimeout(endTurn, LONGEST_TURN_MS);
  const rest = (): void => {
    if (isOver || ordinaryRequests === requestsBefore || waiting.size === 0) return endTurn();
    clearTimeout(timer);
    timer = setTimeout(endTurn, Math.min((performance.now() - began) * REST_FACTOR, LONGEST_TURN_MS));
  };
  running++;
  // A read whose commands were all shared has waited for nothing, so sockets get their turn before the next one.
  const yieldThenRest = (): void => void setImmediate(rest);
  read().then(yieldThenRest, yieldThenRest);
}

function startNext(): void {
  for (const read of waiting) {
    if (running >= CONCURRENT_READS) return;
    waiting.delete(read);
    takeTurn(read);
  }
}

/** Runs the repeated reads of every live query in the process, first come first served. */
export const readQueue = {
  add(read: Read): void {
    waiting.add(read);
    startNext();
  },
  remove(read: Read): void {
    waiting.delete(read);
  },
  /** Call it for each request that is not live, so that the queue can make room. */
  noteOrdinaryRequest(): void {
    ordinaryRequests++;
  },
};
