import { createHmac, hash } from 'node:crypto';
import type { Access } from '../access/access';
import { replayLogOn } from '../declare/stores';
import type { ApiError } from '../errors/api-error';
import { headerFault, type ErrorCode } from '../errors/catalogue';
import type { ResourceType } from '../schema/resource-type';
import { idOf } from '../store/to-json';
import { atomically } from '../write/transactions';
import type { OpenRequest, Progress } from './request-context';
import type { IdempotencyOptions } from './options';
import { replayed, toStored } from './replay';
import type { Answer } from './reply';

const DEFAULT_TTL_SECONDS = 24 * 60 * 60;

const keyFault = (code: ErrorCode, detail: string): ApiError => headerFault(code, 'Idempotency-Key', detail);

/** The rest of an operation, from its first database command to its answer. */
export type Write = (request: OpenRequest) => Promise<Answer | undefined>;

/** What a write needs of its transaction. */
export interface Extent {
  /** The types that it can write to; the request's own by default. None means that it cannot run in a transaction. */
  readonly types?: readonly ResourceType[];
  /** In a batch, each type has filters of its own. */
  readonly accesses?: ReadonlyMap<ResourceType, Access>;
}

function parseKey(header: string): string {
  const key = /^"(.*)"$/.exec(header)?.[1]?.replace(/\\(["\\])/g, '$1') ?? header;
  if (/^[ -~]{1,255}$/.test(key)) return key;
  throw keyFault(
    'invalid_idempotency_key',
    'An Idempotency-Key is 1 to 255 printable ASCII characters, such as a UUID.',
  );
}

async function recordIdOf({ caller }: IdempotencyOptions, { req }: Access, key: string): Promise<string> {
  const named = await caller(req);
  const id = typeof named === 'boolean' ? undefined : idOf(named);
  if (id) return hash('sha256', JSON.stringify([id, key]));
  throw keyFault(
    'invalid_idempotency_key',
    'Keys are kept for each caller, and this request has none. Log in, or leave the key out.',
  );
}

/** It is keyed, so that a reader of the records cannot test guesses at a password in the body. */
function fingerprintOf({ call, baseUrl, progress, access }: OpenRequest, key: string): string {
  const query = access.request.parameters.all.map(({ name, value }) => [name, value]);
  const sent = JSON.stringify([call.method, call.selfUrl(baseUrl), query, progress.body ?? null]);
  return createHmac('sha256', key).update(sent).digest('hex');
}

/** With a key, we respond only after the commit. So an early answer is kept until then, and any failure undoes the write. */
async function answerOf(write: Write, request: OpenRequest): Promise<Answer> {
  let early: Answer | undefined;
  const progress: Progress = { ...request.progress, answer: (answer) => (progress.status = (early ??= answer).status) };
  return ((await write({ ...request, progress })) ?? early) as Answer;
}

async function writeOnce(
  request: OpenRequest,
  options: IdempotencyOptions,
  key: string,
  write: Write,
  extent: Extent,
): Promise<Answer> {
  const outer = request.access;
  const { types = [outer.request.type], accesses } = extent;
  const id = await recordIdOf(options, outer, key);
  if (types.length === 0)
    throw keyFault(
      'transaction_unavailable',
      'This action runs outside a transaction, so it takes no Idempotency-Key.',
    );
  const fingerprint = fingerprintOf(request, key);
  const log = replayLogOn(options.collection);
  await log.prepare(outer.db);
  const outcome = await atomically(outer, types, async (access) => {
    const record = await log.claim(id, access.db);
    if (record) return record;
    const answer = await answerOf(write, { ...request, access }).catch(async (error: unknown) => {
      // The caller's own transaction may go on after this refusal. If the release fails, that transaction has ended too.
      if (outer.db.session) await log.release(id, access.db).catch(() => undefined);
      throw error;
    });
    const expiresAt = new Date(Date.now() + 1000 * (options.ttlSeconds ?? DEFAULT_TTL_SECONDS));
    await log.keep(id, { version: 1, fingerprint, expiresAt, ...toStored(answer) }, access.db);
    return answer;
  });
  if (!('version' in outcome)) return outcome;

  if (outcome.version !== 1) throw new Error('An idempotency record is from a later release of jsonapify-ts.');
  if (outcome.fingerprint !== fingerprint)
    throw keyFault(
      'idempotency_key_reused',
      'This key was used with another method, URL or body. Make a new key for each write.',
    );
  return replayed(outcome, (type) => (type && (accesses?.get(type) ?? accesses?.get(type.root))) ?? outer);
}

/** Runs a write. With an `Idempotency-Key` it shares one transaction with its record, and a repeat gets the stored answer. */
export function withIdempotency(request: OpenRequest, write: Write, extent: Extent = {}): Promise<Answer | undefined> {
  const { idempotency } = request.options;
  const header = request.call.idempotencyKey;
  if (!idempotency || header === undefined) return write(request);
  return writeOnce(request, idempotency, parseKey(header), write, extent);
}
