// Rows that follow their parent: a comment is visible where its ticket is, and a ticket where its board is.
import express from 'express';
import { Count, Inverse, Registry, Resource, router } from 'jsonapify-ts';
import { Schema, Types } from 'mongoose';
import { useDatabase } from '../../../support/database';
import { ATOMIC, useServer } from '../../../support/http';
import { Dice } from './dice';
import type { World } from './harness';

/** From the top down. Each type but the first has the relationship `up`, and each but the last has `down`. */
const TYPES = ['spaces', 'boards', 'tickets', 'comments'];
const MODELS = ['Space', 'Board', 'Ticket', 'Comment'];
const LAST = TYPES.length - 1;

const idsAt = (level, places) => places.map((place) => `${'abcd'[level]}${String(place).padStart(23, '0')}`);
const visibleIds = (level) => idsAt(level, [2, 4, 6, 8, 10]);
const hiddenIds = (level) => idsAt(level, [1, 3, 5, 7, 9]);
const isAdmin = (req) => 'x-admin' in req.headers;

function useWorld() {
  const connection = useDatabase();
  const clock = { step: 0, created: 0 };
  const registry = new Registry();
  const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
  const beforeSave = (row) => {
    if (row.isNew) row.set({ _id: `e${String(clock.step * 10 + clock.created++).padStart(23, '0')}`, org: 'ours' });
  };
  for (const [level, name] of MODELS.entries()) {
    const [above, below] = [MODELS[level - 1], MODELS[level + 1]];
    const paths = { org: String, isClosed: Boolean, deletedAt: Date, rank: Number, pinned: ref('Comment') };
    const model = connection.model(name, new Schema({ ...paths, ...(above && { up: ref(above) }) }));
    const options: any = {
      scope: (req) => isAdmin(req) || { org: 'ours', isClosed: { $ne: true } },
      ...(above && { parent: 'up' }),
      softDelete: { path: 'deletedAt', scope: isAdmin },
      permissions: true,
      beforeSave,
      except: ['org', 'isClosed'],
      fields: {
        rank: { groupable: true },
        pinned: { joinable: true },
        ...(above && { up: { joinable: true, groupable: true } }),
        ...(below && { down: { value: new Inverse(below, 'up'), joinable: true }, downCount: new Count('down') }),
      },
    };
    registry.addResource(name, Resource.fromModel(model, options));
  }
  return { connection, clock, api: useServer(express().use(router({ registry }))) };
}

/** Most hidden rows pass their own scope, and are hidden only because of a row above them. */
async function fill(connection, openSeed, secretSeed) {
  const [open, secret] = [new Dice(openSeed), new Dice(secretSeed)];
  const objectId = (id) => id && new Types.ObjectId(id);
  const row = (dice, level, id) => ({
    _id: objectId(id),
    org: 'ours',
    rank: dice.below(3),
    up: level > 0 ? objectId(dice.pick(visibleIds(level - 1))) : undefined,
    pinned: objectId(dice.chance(0.5) ? dice.pick(visibleIds(LAST)) : secret.pick([null, ...hiddenIds(LAST)])),
  });
  const disguise = (level) =>
    level > 0 && secret.chance(0.75)
      ? { up: objectId(secret.pick([null, undefined, ...hiddenIds(level - 1)])) }
      : secret.pick([{ org: 'theirs' }, { isClosed: true }, { deletedAt: new Date(0) }]);
  for (const [level, type] of TYPES.entries()) {
    const hidden = hiddenIds(level).filter(() => secret.chance(0.8));
    const rows = [
      ...visibleIds(level).map((id) => row(open, level, id)),
      ...hidden.map((id) => ({ ...row(secret, level, id), ...disguise(level) })),
    ];
    await connection.collection(type).deleteMany({});
    await connection.collection(type).insertMany(rows, { ignoreUndefined: true });
  }
}

class Requests {
  private features = new Set<string>();

  constructor(private readonly dice: Dice) {}

  next() {
    const features = (this.features = new Set<string>());
    const level = this.dice.pick([0, 1, 2, 2, 3, 3]);
    return { ...(this.dice.chance(0.75) ? { method: 'GET', url: this.read(level) } : this.write(level)), features };
  }

  private using(feature, value) {
    this.features.add(feature);
    return value;
  }

  private id(level) {
    return this.dice.pick(this.dice.chance(0.75) ? visibleIds(level) : hiddenIds(level));
  }

  /** A relationship's name, and the level that it leads to. */
  private step(level, names = ['up', 'up', 'down', 'down', 'pinned']): [string, number] {
    const levels = { up: level - 1, down: level + 1, pinned: LAST };
    const name = this.dice.pick(names.filter((each) => TYPES[levels[each]]));
    return [name, levels[name]];
  }

  private comparison(level) {
    const { dice } = this;
    const [name, target] = this.step(level);
    const kind = dice.pick(['id', 'related id', 'related id', 'join', 'two joins', level < LAST ? 'count' : 'join']);
    this.features.add(`filter by ${kind}`);
    if (kind === 'id') return `id=in=(${this.id(level)},${this.id(level)})`;
    if (kind === 'related id') return name + dice.pick(['==', '==', '!=']) + dice.pick([this.id(target), 'null']);
    if (kind === 'count') return `downCount${dice.pick(['==', '>'])}${dice.below(2)}`;
    const path = kind === 'join' ? name : `${name}.${this.step(target)[0]}`;
    return `${path}.rank${dice.pick(['==', '!=', '>'])}${dice.below(3)}`;
  }

  private listing(level) {
    const { dice } = this;
    const query = {};
    if (dice.chance(0.6))
      query['filter'] =
        this.comparison(level) + (dice.chance(0.3) ? dice.pick([';', ',']) + this.comparison(level) : '');
    if (dice.chance(0.12)) return this.using('groups', { ...query, groupBy: level > 0 ? 'up' : 'rank' });
    if (dice.chance(0.3)) query['sort'] = this.using('sort by join', `${this.step(level, ['up', 'pinned'])[0]}.rank`);
    else if (level < LAST && dice.chance(0.35)) query['sort'] = this.using('sort by count', '-downCount');
    else if (dice.chance(0.4)) query['page[after]'] = this.using('page by cursor', '');
    return { ...query, ...this.including(level), 'page[size]': dice.pick([2, 10]) };
  }

  private including(level) {
    const [name, target] = this.step(level);
    return this.dice.chance(0.4) ? this.using('include', { include: `${name}.${this.step(target)[0]}` }) : {};
  }

  private read(level) {
    const at = (path, query) => `/${TYPES[level]}${path}?${new URLSearchParams(query)}`;
    const [name, target] = this.step(level);
    const kind = this.dice.pick(['list', 'list', 'list', 'resource', 'related URL', 'related URL', 'relationship URL']);
    this.features.add(kind);
    if (kind === 'list') return at('', this.listing(level));
    if (kind === 'resource') return at(`/${this.id(level)}`, this.including(level));
    if (kind === 'relationship URL') return at(`/${this.id(level)}/relationships/${name}`, {});
    return at(`/${this.id(level)}/${name}`, name === 'down' ? this.listing(target) : this.including(target));
  }

  private write(level) {
    const { dice } = this;
    const [type, id] = [TYPES[level], this.id(level)];
    const resource = `/${type}/${id}`;
    const [name, target] = this.step(level, ['up', 'up', 'up', 'pinned']);
    const linkage = { data: dice.chance(0.1) ? null : { type: TYPES[target], id: this.id(target) } };
    const fields = { type, attributes: { rank: dice.below(3) }, relationships: { [name]: linkage } };
    // A delete near the top would hide most rows from the rest of the requests.
    const kind = dice.pick(['create', 'update', 'move', 'batch', level > 1 ? 'delete' : 'update']);
    this.features.add(kind);
    if (kind === 'delete') return { method: 'DELETE', url: resource, resource };
    if (kind === 'create') return { method: 'POST', url: `/${type}`, body: { data: fields } };
    if (kind === 'move') return { method: 'PATCH', url: `${resource}/relationships/${name}`, body: linkage, resource };
    if (kind === 'update') return { method: 'PATCH', url: resource, body: { data: { ...fields, id } }, resource };
    const body = { 'atomic:operations': [{ op: 'update', data: { ...fields, id } }] };
    return { method: 'POST', url: '/operations', body, headers: { 'Content-Type': ATOMIC } };
  }
}

export const parentsWorld: World = {
  useWorld,
  fill,
  Requests,
  types: TYPES,
  features: [
    ...['list', 'resource', 'related URL', 'relationship URL', 'include', 'groups', 'next page by cursor'],
    ...['id', 'related id', 'join', 'two joins', 'count'].map((kind) => `filter by ${kind}`),
    ...['sort by join', 'sort by count', 'create', 'update', 'move', 'batch', 'delete'],
  ],
  refusals: [404, 412],
  steps: 100,
};
