// What must hold after every write. Each property returns a line for each thing that is wrong.
import { isDeepStrictEqual } from 'node:util';
import { referencesOf, typeOf } from './declaration';
import { JUST_NOW } from './model/deletes';
import type { Model } from './model/model';
import { numberOf, View } from './model/view';
import { differences, without } from './plain';
import { keyOf, wordsIn } from './rows';
import type { Answer } from './ways';

export interface Outcome {
  sent: unknown;
  answer: Answer;
  /** The answer to the same request, if it had an `Idempotency-Key`. */
  repeat?: Answer;
  before: any[];
  after: any[];
  afterHooks: { hook: string; kind: string; id: string }[];
  /** Holds the predicted rows. */
  model: Model;
  /** The predicted row that the answer should show. */
  subject?: any;
  expectsResource: boolean;
  /** Sends a GET as the same caller. */
  get(url: string): Promise<any>;
  query: string;
}

const isSuccess = ({ answer }: Outcome) => answer.status < 300;
/** After a success that should have been a refusal, there is no prediction to compare with. */
const isPredicted = (outcome: Outcome) => isSuccess(outcome) && outcome.model.refusals.length === 0;
const byKey = (rows) => new Map<string, any>(rows.map((row) => [keyOf(row), row]));

function nothingHiddenIsShown({ sent, answer, repeat, before, after, model }: Outcome) {
  const visible = [before, after].flatMap((rows) => {
    const view = new View(model.declaration, model.user, rows);
    return rows.filter((row) => view.canRead(row) || view.isInTrash(row)).map((row) => view.show(row));
  });
  const known = new Set(wordsIn([sent, visible]));
  const leaked = wordsIn([answer.text, repeat?.text]).filter((word) => !known.has(word));
  return leaked.length > 0 ? [`the answer holds the hidden values ${[...new Set(leaked)]}`] : [];
}

function onlyPermittedRowsChange(outcome: Outcome) {
  const { answer, model } = outcome;
  if (isSuccess(outcome) && !isPredicted(outcome)) return [`it was accepted, although ${model.refusals[0]}`];
  const [before, after] = [byKey(outcome.before), byKey(outcome.after)];
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((key) => before.get(key)?.bytes !== after.get(key)?.bytes)
    .filter((key) => !isSuccess(outcome) || !model.touched.has(key))
    .map((key) => `${key} ${after.has(key) ? 'changed' : 'was erased'}, with the status ${answer.status}`);
}

/** Without this, a library that refused every write would pass. */
function refusalsHaveACause({ answer, repeat, model }: Outcome) {
  if (answer.status >= 500) return [`the status is ${answer.status}`];
  if (answer.status >= 400 && model.refusals.length + model.doubts.length === 0)
    return [`it got ${answer.status}, although nothing forbids it`];
  return repeat && repeat.status !== answer.status ? [`its repeat got ${repeat.status}, not ${answer.status}`] : [];
}

/** Leaves out what the model cannot know: times, versions, the ids of new lines, and the places of hidden members. */
function comparable(row, predicted) {
  const isNew = (index) => predicted.lines?.[index]?.isNew;
  const newLine = (line) => ({ ...without(line, '_id', 'isNew'), price: numberOf(line.price) });
  return {
    ...without(row, 'bytes', '__v', 'createdAt', 'updatedAt'),
    lines: row.lines?.map((line, index) => (isNew(index) ? newLine(line) : line)),
    watchers: row.watchers?.toSorted(),
    spot: row.spot?.coordinates?.length > 0 ? row.spot : undefined,
    deletedAt: row.deletedAt && predicted.deletedAt === JUST_NOW ? JUST_NOW : row.deletedAt,
  };
}

function whatWasSentIsStored(outcome: Outcome) {
  if (!isPredicted(outcome)) return [];
  const [predicted, stored] = [byKey(outcome.model.rows), byKey(outcome.after)];
  return [...outcome.model.touched].flatMap((key) => {
    const [expected, actual] = [predicted.get(key), stored.get(key)];
    if (!expected || !actual) return expected === actual ? [] : [`${key} is ${actual ? 'still there' : 'missing'}`];
    return differences(comparable(expected, expected), comparable(actual, expected)).map((line) => `${key}: ${line}`);
  });
}

/** A resource object or a result of the client, in the model's flat form. */
function flatten(resource, references) {
  const isResourceObject = 'attributes' in resource;
  const flat = isResourceObject ? { ...resource.attributes } : without(resource, 'type', 'id', 'top', 'links', 'meta');
  for (const { name, isMany } of references) {
    const linkage = isResourceObject ? resource.relationships[name].data : resource[name];
    flat[name] = isMany ? linkage.map(({ id }) => id) : linkage?.id;
  }
  return without(flat, 'relationships');
}

async function theAnswerIsWhatAGetShows(outcome: Outcome) {
  const { answer, model, subject, after, get, query, expectsResource } = outcome;
  if (!isPredicted(outcome)) return [];
  if (answer.count !== model.count) return [`the count is ${answer.count}, not ${model.count}`];
  if (!subject) return [];
  const view = new View(model.declaration, model.user, after);
  const row = view.readable(subject.kind, subject._id);
  const url = `/${typeOf(subject)}/${subject._id}`;
  const read = await get(url);
  if (read.status !== (row ? 200 : 404)) return [`a GET then gets ${read.status}`];
  if (!row) return answer.resource ? ['the answer shows a row that a GET does not find'] : [];

  const references = referencesOf(model.declaration, typeOf(row));
  const shown = flatten(read.body.data, references);
  const problems = differences(view.show(row), without(shown, 'createdAt', 'updatedAt')).map((line) => `GET: ${line}`);
  if (!answer.resource) return expectsResource ? [...problems, 'the answer shows no resource'] : problems;
  problems.push(...differences(shown, flatten(answer.resource, references)).map((line) => `answer: ${line}`));
  problems.push(...differences(read.body.data.meta ?? {}, answer.resource.meta ?? {}).map((line) => `meta: ${line}`));
  // With an include the bodies differ, so only the part before the dot, which `If-Match` compares, must agree.
  const [written, current] = [answer.etag, read.headers.etag].map((etag) => (query ? etag?.split(/[."]/)[1] : etag));
  const isBatch = Array.isArray(outcome.sent);
  if (written !== current && !isBatch) problems.push('a GET has another ETag');
  if (answer.included && !isDeepStrictEqual(answer.included, (await get(url + query)).body.included))
    problems.push('a GET includes something else');
  return problems;
}

function afterHooksRanOnce(outcome: Outcome) {
  if (isSuccess(outcome) && !isPredicted(outcome)) return [];
  const nameOf = ({ hook, kind, id }) => `${hook} of ${kind}/${id}`;
  const ran = outcome.afterHooks.map(nameOf);
  const predicted = isSuccess(outcome) ? outcome.model.afterHooks : [];
  const [allowed, required] = [predicted.map(nameOf), predicted.filter(({ isRequired }) => isRequired).map(nameOf)];
  return [...new Set([...ran, ...allowed])].flatMap((name) => {
    const [times, least, most] = [ran, required, allowed].map((names) => names.filter((each) => each === name).length);
    return times < least || times > most ? [`${name} ran ${times} times, not ${least}`] : [];
  });
}

const PROPERTIES = [
  nothingHiddenIsShown,
  onlyPermittedRowsChange,
  refusalsHaveACause,
  whatWasSentIsStored,
  theAnswerIsWhatAGetShows,
  afterHooksRanOnce,
];

export async function problemsOf(outcome: Outcome): Promise<string[]> {
  const problems: string[] = [];
  for (const property of PROPERTIES)
    problems.push(...(await property(outcome)).map((problem) => `${property.name}: ${problem}`));
  return problems;
}
