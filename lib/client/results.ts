// The two forms in which a call gives its resources.
import type { Received } from './connection';
import { consume, propertyFor } from './consume';
import { isArray, put, type Members } from './members';

/** Makes the result of a call. `include` lists the paths that the call asked for. */
export type ResultForm = <Result>(received: Received, include?: readonly string[]) => Result;

/** Resources that refer to each other, each with a `top`. */
export const linkedResult: ResultForm = <Result>({ document, etag }: Received): Result => {
  const result = consume<{ top: object } | null>({ meta: {}, ...document });
  if (result && etag) Object.assign(result.top, { etag });
  return result as Result;
};

/** One step of the include paths. A resource is copied once for each step, however many rows lead to it. */
interface Step {
  readonly next: Map<string, Step>;
  readonly copies: Map<Members, Members>;
}

const newStep = (): Step => ({ next: new Map(), copies: new Map() });

function stepsOf(include: readonly string[]): Step {
  const first = newStep();
  for (const path of include.flatMap((each) => each.split(','))) {
    let step = first;
    for (const name of path.split('.')) {
      const next = step.next.get(name) ?? newStep();
      step.next.set(name, next);
      step = next;
    }
  }
  return first;
}

/** Copies a resource, a list of them or null. Past the last step, a resource is only its identity. */
function copyAlong(value: unknown, step: Step | undefined): unknown {
  if (isArray(value)) return value.map((each) => copyAlong(each, step));
  if (value === null) return null;
  const resource = value as Members;
  if (!step) return { type: resource.type, id: resource.id };
  const known = step.copies.get(resource);
  if (known) return known;
  const { top: _, ...copy } = resource;
  for (const name of Object.keys(resource.relationships ?? {})) {
    const property = propertyFor(name);
    if (Object.hasOwn(copy, property)) put(copy, property, copyAlong(copy[property], step.next.get(name)));
  }
  step.copies.set(resource, copy);
  return copy;
}

/** Plain JSON with no cycle, which a query cache can copy and compare. */
export const plainResult: ResultForm = <Result>(
  { document, etag }: Received,
  include: readonly string[] = [],
): Result => {
  const { meta = {}, links = {} } = document ?? {};
  const data = copyAlong(consume({ meta, ...document }), stepsOf(include));
  return { data, meta, links, ...(etag && { etag }) } as Result;
};
