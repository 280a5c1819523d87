import type { DistanceTest } from '../../../query/nodes';
import { ANY_DISTANCE } from '../../../query/places';
import type { Members } from '../../../util/json';
import { asList, flatMap } from './conditions';

/** The radius of the sphere on which MongoDB measures, in metres. */
const EARTH_RADIUS = 6_378_100;

const angleOf = ({ metres }: DistanceTest): number => Math.min(metres / EARTH_RADIUS, Math.PI);
const toRadians = (degrees: number): number => (degrees * Math.PI) / 180;

export function placeCondition(test: DistanceTest): Members {
  const { path, centre, metres, isNear } = test;
  if (!isNear) return { [path]: { $geoWithin: { $centerSphere: [centre, angleOf(test)] } } };
  const $geometry = { type: 'Point', coordinates: centre };
  return { [path]: { $nearSphere: { $geometry, ...(metres !== ANY_DISTANCE && { $maxDistance: metres }) } } };
}

/** Matches the rows that a 2dsphere index on this path holds. The index refuses any other value that is not empty. */
export const hasPlace = (path: string): Members => ({
  $or: [{ [path]: { $type: ['object', 'number'] } }, { [`${path}.0`]: { $type: 'array' } }],
});

/**
 * `$geoWithin` as an expression, which MongoDB lacks: whether one of the `places` has all its corners in the circle.
 * A place is a GeoJSON geometry or a bare position.
 */
export function someWithin(places: unknown, test: DistanceTest): Members {
  const [longitude, latitude] = test.centre.map(toRadians) as [number, number];
  const holdsLists = { $isArray: { $first: asList('$$this') } };
  // The positions of a MultiPolygon are three arrays deep.
  let positions: unknown = [{ $ifNull: ['$$place.coordinates', '$$place'] }];
  for (let depth = 0; depth < 3; depth++) positions = flatMap(positions, { $cond: [holdsLists, '$$this', ['$$this']] });

  const axis = (index: number): Members => ({
    $degreesToRadians: {
      $convert: { input: { $arrayElemAt: [asList('$$this'), index] }, to: 'double', onError: null },
    },
  });
  const haversine = (of: Members, from: number): Members => ({
    $pow: [{ $sin: { $divide: [{ $subtract: [of, from] }, 2] } }, 2],
  });
  const apart = {
    $add: [
      haversine(axis(1), latitude),
      { $multiply: [Math.cos(latitude), { $cos: axis(1) }, haversine(axis(0), longitude)] },
    ],
  };
  const isInside = { $lte: [{ $ifNull: [apart, Infinity] }, Math.sin(angleOf(test) / 2) ** 2] };
  const isWithin = { $allElementsTrue: [{ $map: { input: positions, in: isInside } }] };
  return { $anyElementTrue: [{ $map: { input: places, as: 'place', in: isWithin } }] };
}
