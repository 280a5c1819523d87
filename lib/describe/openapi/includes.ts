import type { ResourceType } from '../../schema/resource-type';
import type { VisibleFields } from '../../schema/visible-fields';
import type { VisibleTypes } from '../../schema/visible-types';
import { remembered } from '../../util/remembered';
import { readableOf } from '../description';

/** A compact description names no more included types than this for one route. */
export const MOST_IN_COMPACT = 12;

/** A name that an include path can go on with, and the readable types that it leads to. */
export interface Step {
  readonly name: string;
  readonly targets: readonly ResourceType[];
}

/** Most lists have one type, and then this makes no new string. */
export const keyOf = (types: readonly ResourceType[]): string =>
  types.reduce((key, { type }) => (key === '' ? type : `${key},${type}`), '');

/** Where `include` can lead one caller. Many routes pass through the same types, so each answer is kept. */
export class Includes {
  private readonly steps = new Map<string, Step[]>();
  private readonly reaches = new Map<string, VisibleFields[]>();

  constructor(private readonly visibleTypes: VisibleTypes) {}

  stepsFrom(types: readonly ResourceType[]): Step[] {
    return remembered(this.steps, keyOf(types), () => {
      const byName = new Map<string, ResourceType[]>();
      for (const type of readableOf(types)) {
        for (const { name, targets } of this.visibleTypes.fieldsOf(type).whole.relationships)
          if (targets.some((target) => target.allows('read'))) remembered(byName, name, () => []).push(...targets);
      }
      return [...byName].map(([name, targets]) => ({ name, targets: readableOf(targets) }));
    });
  }

  /** The types that paths of at most `depth` names lead to, nearest first. */
  reached(first: readonly Step[], depth: number): VisibleFields[] {
    const nearest = first.flatMap(({ targets }) => targets);
    return remembered(this.reaches, `${depth} ${keyOf(nearest)}`, () => {
      const distances = new Map(depth > 0 ? nearest.map((type) => [type, 1]) : []);
      for (const [type, distance] of distances) {
        if (distance >= depth) break;
        for (const { targets } of this.stepsFrom([type]))
          for (const target of targets) if (!distances.has(target)) distances.set(target, distance + 1);
      }
      return [...distances.keys()].map((type) => this.visibleTypes.fieldsOf(type));
    });
  }

  /** Every path of at most `depth` names, shortest first. Undefined if the dotted ones take it past `most`. */
  paths(first: readonly Step[], depth: number, most: number): string[] | undefined {
    const found = first.map(({ name, targets }) => ({ path: name, targets, length: 1 }));
    for (const { path, targets, length } of found) {
      if (length >= depth) break;
      for (const step of this.stepsFrom(targets)) {
        if (found.length >= most) return undefined;
        found.push({ path: `${path}.${step.name}`, targets: step.targets, length: length + 1 });
      }
    }
    return found.map(({ path }) => path);
  }
}
