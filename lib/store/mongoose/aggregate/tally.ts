import type { Members } from '../../../util/json';
import type { DbContext } from '../../db-context';
import { idTextsOf, keyOrder } from '../../id-tests';
import type { Tallies, TallyQuery } from '../../store-queries';
import { idOf, idsIn } from '../../to-json';
import { listAt } from '../filter/conditions';
import { exactly, holdsIds } from '../filter/ids';
import { Finder } from '../read/finder';
import type { Source } from '../read/read-request';

/** The stages that give one row for each distinct id in an array. */
function unwound({ model }: Source, { path, among }: TallyQuery): Members[] {
  const wanted = among && holdsIds(model.base.mongo, { ...among, path: 'held.id' }, idTextsOf(among) ?? []);
  return [
    { $project: { held: { $setUnion: [{ $map: { input: listAt(path), in: exactly('$$this') } }] } } },
    { $unwind: '$held' },
    ...(wanted ? [{ $match: wanted }] : []),
  ];
}

export async function tally(source: Source, query: TallyQuery, db: DbContext): Promise<Tallies> {
  const { path, holdsMany, firstBy, limit } = query;
  const commands = await Finder.commandsFor(source, query, db);
  const group = { _id: holdsMany ? '$held' : exactly(`$${path}`), count: { $sum: 1 } };
  const stages = [
    ...(holdsMany ? unwound(source, query) : []),
    { $group: firstBy ? { ...group, first: { $min: '$_id' } } : group },
    { $match: { '_id.id': { $ne: null } } },
    { $limit: limit },
    { $project: { _id: '$_id.id', count: 1, first: 1 } },
  ];
  const options = { allowDiskUse: true, batchSize: limit + 1 };
  const groups = await commands.run('aggregate', () => commands.aggregate(stages, options));

  // Old rows may hold one id as several types, each of which is a group of its own.
  const tallies: Tallies = { byId: new Map(), rows: groups.length };
  for (const { _id, count, first } of groups) {
    for (const id of new Set(idsIn(_id))) {
      const known = tallies.byId.get(id);
      const firsts = [idOf(first) ?? [], known?.first ?? []].flat();
      tallies.byId.set(id, {
        count: Number(count) + (known?.count ?? 0),
        first: firstBy && firsts.sort(keyOrder(firstBy))[0],
      });
    }
  }
  return tallies;
}
