import type { AnyModel } from '../types';

export interface WriteConcern {
  w?: number | 'majority';
  j?: boolean;
  wtimeout?: number;
}

/** The concern of a model's own writes: the schema's, or else the connection's. */
function concernOf({ schema, db }: AnyModel): WriteConcern {
  const { w, j, wtimeout } = { ...db.db?.writeConcern, ...schema.get('writeConcern') };
  // A write with `w: 0` gets no reply, and a transaction cannot use it.
  return { w: w === 0 ? 1 : w, j, wtimeout };
}

/** The concern for a transaction that writes to these models. `majority` is the number of members that make one. */
export function strongestConcern(models: readonly AnyModel[], majority: number): WriteConcern {
  const strength = ({ w }: WriteConcern): number => {
    if (typeof w === 'number') return w;
    // With no `w`, the server's default applies, which is usually a majority. Any other name is a rule of the replica set.
    return w === undefined ? majority + 0.25 : w === 'majority' ? majority + 0.5 : Infinity;
  };
  const concerns = models.map(concernOf);
  const strongest = concerns.reduce((best, each) => (strength(each) > strength(best) ? each : best));
  const merged = { ...strongest, j: concerns.some(({ j }) => j) || undefined };
  return Object.fromEntries(Object.entries(merged).filter(([, value]) => value !== undefined));
}
