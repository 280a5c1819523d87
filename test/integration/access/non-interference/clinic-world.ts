// Field rules that depend on the row, the trash, actions, `meta.can` and idempotent replays.
import { Types } from 'mongoose';
import { ATOMIC } from '../../../support/http';
import { idAt, useClinic } from '../clinic';
import { Dice } from './dice';
import type { World } from './harness';
import { NUMBERS, WORDS } from './rows';

const LIVE = [2, 4, 6, 8, 10, 12].map((place) => idAt(place));
const DONORS = [14, 16].map((place) => idAt(place));
const TRASHED = [18, 20, 22].map((place) => idAt(place));
const HIDDEN = [1, 5, 9, 19].map((place) => idAt(place));
const [PATS, KIMS] = [LIVE.slice(0, 2), LIVE.slice(2)];
const RULED = ['email', 'contact', 'weight', 'allergies', 'code', 'place.code', 'pin', 'notes', 'name'];
const OPEN = ['rank', 'place.city', 'plan', 'status', 'updatedAt'];
const isNumber = (path) => /(rank|weight)$/.test(path);

/** Writes that Pat sent with a key while she was an admin, and may repeat now that she is not. */
const EARLIER = ['', '?fields[patients]=place', '?fields[patients]=rank'].map((query, index) => ({
  method: 'PATCH',
  url: `/patients/${KIMS[index]}${query}`,
  body: { data: { type: 'patients', id: KIMS[index], attributes: {} } },
  headers: { 'Idempotency-Key': `earlier-${index}` },
}));

/** `open` decides what Pat can read, and `secret` the rest. */
function patient(id, open: Dice, secret: Dice) {
  const maybe = (dice, values) => dice.pick([...values, null, undefined]);
  const owner = PATS.includes(id) ? 'pat' : KIMS.includes(id) ? 'kim' : open.pick(['pat', 'kim']);
  const ruled = owner === 'pat' ? open : secret;
  const consent = id === DONORS[0];
  const carer = open.chance(0.6) ? open.pick(LIVE) : maybe(secret, HIDDEN);
  return {
    _id: new Types.ObjectId(id),
    org: 'ours',
    owner,
    name: (DONORS.includes(id) && !consent ? secret : open).pick(WORDS),
    rank: TRASHED.includes(id)
      ? open.pick([null, 1])
      : EARLIER.some(({ url }) => url.includes(id))
        ? 1
        : maybe(open, NUMBERS),
    email: maybe(ruled, WORDS),
    weight: maybe(ruled, NUMBERS),
    allergies: ruled.some(WORDS, 2),
    place: { city: maybe(open, WORDS), code: id === KIMS[1] ? secret.pick(WORDS) : maybe(ruled, WORDS) },
    pin: maybe(ruled, WORDS),
    notes: maybe(secret, WORDS),
    carer: carer && new Types.ObjectId(carer),
    createdAt: new Date(0),
    updatedAt: new Date(0),
    __v: 0,
    plan: 'basic',
    ...(TRASHED.includes(id) && { deletedAt: new Date(0) }),
    ...(DONORS.includes(id) && { __t: 'Donor', consent }),
  };
}

const apis = new Map();

function useWorld() {
  const clinic = useClinic();
  apis.set(clinic.connection, clinic.api);
  return clinic;
}

async function fill(connection, openSeed, secretSeed) {
  const [open, secret] = [new Dice(openSeed), new Dice(secretSeed)];
  const disguises = [{ org: 'theirs' }, { org: 'theirs', deletedAt: new Date(0) }, { rank: 2, deletedAt: new Date(0) }];
  const rows = [
    ...[...LIVE, ...DONORS, ...TRASHED].map((id) => patient(id, open, secret)),
    ...HIDDEN.filter(() => secret.chance(0.6)).map((id) => ({
      ...patient(id, secret, secret),
      ...secret.pick(disguises),
    })),
  ];
  for (const { collection } of Object.values<any>(connection.models)) await collection.deleteMany({});
  await connection.collection('patients').insertMany(rows, { ignoreUndefined: true });
  const visits = [...LIVE, ...DONORS, ...TRASHED, secret.pick(HIDDEN)].map((id, index) => ({
    _id: new Types.ObjectId(idAt(index, 'b')),
    patient: new Types.ObjectId(id),
  }));
  await connection.collection('visits').insertMany(visits);
  for (const { method, url, body, headers } of EARLIER)
    expect((await apis.get(connection).send(method, url, body, { ...headers, 'X-Admin': '1' })).status).toBe(200);
}

class Requests {
  private features = new Set<string>();
  private readonly keyed: object[] = [];

  constructor(private readonly dice: Dice) {}

  next() {
    const { dice } = this;
    const features = (this.features = new Set<string>());
    if (dice.chance(0.5)) return { method: 'GET', url: this.read(), features };
    if (dice.chance(0.25)) {
      const isEarlier = this.keyed.length === 0 || dice.chance(0.5);
      features.add(isEarlier ? 'replay with fewer rights' : 'replay');
      return { ...dice.pick(isEarlier ? EARLIER : this.keyed), features };
    }
    const request: any = this.write();
    if (dice.chance(0.3)) {
      request.headers = { ...request.headers, 'Idempotency-Key': `key-${this.keyed.length}` };
      this.keyed.push(request);
    }
    return { ...request, features };
  }

  private id(usual = [...LIVE, ...DONORS]) {
    return this.dice.pick(this.dice.chance(0.75) ? usual : [...HIDDEN, ...HIDDEN, ...TRASHED, ...LIVE]);
  }

  private comparison(prefix) {
    const { dice } = this;
    const through = prefix + (dice.chance(0.25) ? 'carer.' : '');
    const field = dice.pick(dice.chance(0.8) ? RULED : OPEN.slice(0, -1));
    if (RULED.includes(field)) this.features.add(through ? 'ruled filter through a relationship' : 'ruled filter');
    if (dice.chance(0.25)) return `${through}${field}=isnull=${dice.chance(0.5)}`;
    if (field === 'email' && dice.chance(0.3)) return `${through}email==a*`;
    const operator = dice.pick(['==', '!=', ...(isNumber(field) ? ['>', '<='] : [])]);
    return through + field + operator + JSON.stringify(dice.pick(isNumber(field) ? NUMBERS : WORDS));
  }

  private read() {
    const { dice, features } = this;
    const kind = dice.pick(['list', 'list', 'list', 'trash', 'visits', 'resource']);
    features.add(kind);
    const prefix = kind === 'visits' ? 'patient.' : '';
    const query = {};
    if (dice.chance(0.4)) query['include'] = `${prefix}carer`;
    if (dice.chance(0.25)) query['fields[patients]'] = dice.pick(['place', 'shout,carer', 'contact,name']);
    if (kind === 'resource') return `/patients/${this.id()}?${new URLSearchParams(query)}`;
    if (kind === 'trash') query['filter[trash]'] = dice.pick(['only', 'with']);
    if (dice.chance(0.7))
      query['filter'] =
        this.comparison(prefix) + (dice.chance(0.3) ? dice.pick([';', ',']) + this.comparison(prefix) : '');
    if (dice.chance(0.4)) query['sort'] = dice.pick(['', '-']) + prefix + dice.pick(dice.chance(0.5) ? RULED : OPEN);
    if (dice.chance(0.08)) query['filter[search]'] = dice.pick(WORDS);
    const page = dice.pick([{}, { 'page[size]': 3 }, { 'page[size]': 3, 'page[after]': '' }]);
    if ('page[after]' in page) features.add('page by cursor');
    return `/${kind === 'visits' ? kind : 'patients'}?${new URLSearchParams({ ...query, ...page })}`;
  }

  private attribute() {
    const { dice } = this;
    const name = dice.pick([...RULED, 'place.city', 'plan', 'pin', 'shout']);
    const value = dice.chance(0.2)
      ? null
      : name === 'allergies'
        ? dice.some(WORDS, 1)
        : dice.pick(isNumber(name) ? NUMBERS : WORDS);
    const [outer, inner] = name.split('.');
    return {
      path: `/attributes/${name.replace('.', '/')}`,
      value,
      attributes: { [outer]: inner ? { [inner]: value } : value },
    };
  }

  private write() {
    const { dice } = this;
    const kind = dice.pick([
      'update',
      'update',
      'update',
      'JSON Patch',
      'batch',
      'create',
      'soft delete',
      'restore',
      'restore',
      'action',
    ]);
    this.features.add(kind);
    const id = this.id(kind === 'restore' ? [...TRASHED, ...PATS] : undefined);
    const url = `/patients/${id}`;
    if (kind === 'soft delete') return { method: 'DELETE', url };
    if (kind === 'restore') return { method: 'POST', url: `${url}/actions/restore` };
    if (kind === 'action')
      return {
        method: 'POST',
        url: `${url}/actions/${dice.pick(['discharge', 'discharge', 'expel'])}?include=carer`,
        resource: url,
      };
    const { path, value, attributes } = this.attribute();
    const data = { type: DONORS.includes(id) ? 'donors' : 'patients', id, attributes };
    if (kind === 'update') return { method: 'PATCH', url, body: { data }, resource: url };
    if (kind === 'create')
      return {
        method: 'POST',
        url: '/patients',
        body: { data: { type: 'patients', attributes: { name: dice.pick(WORDS), ...attributes } } },
      };
    if (kind === 'batch')
      return {
        method: 'POST',
        url: '/operations',
        body: { 'atomic:operations': [{ op: 'update', data }] },
        headers: { 'Content-Type': ATOMIC },
      };
    return {
      method: 'PATCH',
      url: `/modify${url}`,
      body: { data: [{ op: dice.pick(['add', 'replace', 'test', 'remove']), path, value }] },
      resource: url,
    };
  }
}

export const clinicWorld: World = {
  useWorld,
  fill,
  Requests,
  types: ['patients', 'visits'],
  features: [
    'list',
    'resource',
    'trash',
    'visits',
    'ruled filter',
    'ruled filter through a relationship',
    'next page by cursor',
    'update',
    'JSON Patch',
    'batch',
    'create',
    'soft delete',
    'restore',
    'action',
    'replay',
    'replay with fewer rights',
    'If-Match',
  ],
  refusals: [400, 403, 404, 412],
  steps: 120,
};
