import { ApiError, withSource } from '../errors/api-error';
import { pastLimit, type Limits } from '../query/limits';
import { isArray, isPlainObject, type Members } from '../util/json';
import { quote } from '../util/names';
import {
  malformed,
  parseIdentifier,
  parseLinkageWrite,
  parseResource,
  primaryData,
  type SentResource,
} from './request-document';

const OPERATIONS = 'atomic:operations';
export const NOT_BESIDE_OPERATIONS = ['data', 'included', 'errors', 'atomic:results'];
const MODES = { add: 'add', update: 'replace', remove: 'remove' } as const;

/** What an operation is aimed at, by `ref`, by `href` or by its own data. */
export interface Aim {
  /** A type, or with `href` a collection's URL segment. */
  readonly name: string;
  readonly by: 'ref' | 'href' | 'data';
  readonly id: string | undefined;
  readonly lid: string | undefined;
  readonly relationship: string | undefined;
}

/** One well-formed operation of the Atomic Operations extension. */
export interface SentOperation {
  readonly op: keyof typeof MODES;
  readonly aim: Aim;
  /** Absent when a resource is removed. */
  readonly resource: SentResource | undefined;
}

/** Points an operation's error into the request. Errors that are not the client's stay as they are. */
export function atOperation(error: unknown, index: number): unknown {
  if (!(error instanceof ApiError) || error.status >= 500) return error;
  return withSource(error, (source) =>
    source?.parameter ? source : { pointer: `/${OPERATIONS}/${index}${source?.pointer ?? ''}` },
  );
}

/** Converts each operation, and points an error at the one that caused it. */
export function mapOperations<From, To>(operations: readonly From[], convert: (operation: From) => To): To[] {
  return operations.map((operation, index) => {
    try {
      return convert(operation);
    } catch (error) {
      throw atOperation(error, index);
    }
  });
}

function parseRef(ref: unknown): Aim {
  const { type, id, lid } = parseIdentifier(ref, '/ref');
  const { relationship } = ref as Members;
  if (id !== undefined && lid !== undefined) throw malformed('/ref', 'Give "ref" an "id" or a "lid", not both.');
  if (relationship !== undefined && typeof relationship !== 'string')
    throw malformed('/ref/relationship', '"relationship" must be a string.');
  return { name: type, by: 'ref', id, lid, relationship };
}

/** Says what an `href` names. Undefined for a URL that no operation can be aimed at. */
export type HrefReader = (href: string) => Pick<Aim, 'name' | 'id' | 'relationship'> | undefined;

function parseHref(href: unknown, readHref: HrefReader): Aim {
  if (typeof href !== 'string') throw malformed('/href', '"href" must be a string.');
  const named = readHref(href);
  if (named) return { ...named, by: 'href', lid: undefined };
  throw malformed(
    '/href',
    `${quote(href)} is not the URL of a collection, a resource or a relationship, with no query.`,
  );
}

function parseOperation(operation: unknown, readHref: HrefReader): SentOperation {
  if (!isPlainObject(operation)) throw malformed('', 'An operation must be an object.');
  const op = operation.op as SentOperation['op'];
  if (typeof op !== 'string' || !Object.hasOwn(MODES, op))
    throw malformed('op' in operation ? '/op' : '', '"op" must be "add", "update" or "remove".');
  if ('ref' in operation && 'href' in operation) throw malformed('', 'Give an operation "ref" or "href", not both.');
  const aim =
    'ref' in operation
      ? parseRef(operation.ref)
      : 'href' in operation
        ? parseHref(operation.href, readHref)
        : undefined;
  if (aim?.relationship !== undefined)
    return { op, aim, resource: parseLinkageWrite(operation, aim.relationship, MODES[op]) };

  const isAtOne = (aim?.id ?? aim?.lid) !== undefined;
  if (op === 'remove') {
    if (!aim || !isAtOne) throw malformed('', 'Say which resource to remove, with "ref" or "href".');
    // Most likely a relationship's members, with the relationship forgotten.
    if (isArray(operation.data))
      throw malformed(
        '/data',
        'Removing a resource takes no array. To remove members, name the "relationship" in "ref".',
      );
    return { op, aim, resource: undefined };
  }
  const resource = parseResource(primaryData(operation));
  const { type, id, lid } = resource;
  if (op === 'update' && (id ?? lid) === undefined)
    throw malformed('/data', 'Give the resource to update its "id" or "lid".');
  if (aim && isAtOne !== (op === 'update')) {
    throw malformed(
      `/${aim.by}`,
      op === 'add'
        ? 'A new resource is added to a collection. Leave "ref" out, or name a "relationship".'
        : '"href" must be the URL of one resource.',
    );
  }
  return { op, aim: aim ?? { name: type, by: 'data', id, lid, relationship: undefined }, resource };
}

export function parseOperations(document: unknown, limits: Limits, readHref: HrefReader): SentOperation[] {
  const operations = isPlainObject(document) ? document[OPERATIONS] : undefined;
  if (!isArray(operations) || operations.length === 0) {
    throw malformed(
      operations === undefined ? '' : `/${OPERATIONS}`,
      `Send an object whose "${OPERATIONS}" is an array of one or more operations.`,
    );
  }
  const stray = NOT_BESIDE_OPERATIONS.find((name) => Object.hasOwn(document as Members, name));
  if (stray) throw malformed(`/${stray}`, `"${stray}" cannot stand beside "${OPERATIONS}".`);
  if (operations.length > limits.operations) {
    throw pastLimit('too_many_operations', 'The batch has too many operations', limits, 'operations', {
      pointer: `/${OPERATIONS}`,
    });
  }
  return mapOperations(operations, (operation) => parseOperation(operation, readHref));
}
