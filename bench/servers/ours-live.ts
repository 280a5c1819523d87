import { loadBuilt } from '../library';
import type { Start } from './contract';
import { expressFor } from './login';
import { connectRegistry } from './resources';

const { router } = loadBuilt();

export const start: Start = async (setup) => {
  const registry = await connectRegistry(setup, 'checked', { live: setup.settings.narrow ? { narrow: true } : true });
  // No stream may be refused or ended while it is measured.
  return expressFor(setup).use(router({ registry, limits: { liveStreams: 10_000, liveAgeMs: 3_600_000 } }));
};
