import { pastLimit, type Limits } from '../query/limits';

const SOURCE = { pointer: '' };

/** Refuses a body that nests too deeply or holds too many objects, before recursive or costly code meets it. */
export function checkBodyLimits(body: unknown, limits: Limits, startDepth = 0): void {
  let objects = 0;
  const visit = (value: unknown, depth: number): void => {
    if (typeof value !== 'object' || value === null) return;
    if (depth >= limits.bodyDepth)
      throw pastLimit('body_too_deep', 'The body nests too deeply', limits, 'bodyDepth', SOURCE);
    if (++objects > limits.bodyObjects)
      throw pastLimit('body_too_large', 'The body has too many objects and arrays', limits, 'bodyObjects', SOURCE);
    for (const member of Array.isArray(value) ? value : Object.values(value)) visit(member, depth + 1);
  };
  visit(body, startDepth);
}
