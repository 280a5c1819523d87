import { loadBuilt } from '../library';
import type { Start } from './contract';
import { expressFor } from './login';
import { connectRegistry } from './resources';

const { router } = loadBuilt();

export const start: Start = async (setup) => {
  const registry = await connectRegistry(setup);
  return expressFor(setup).use(router({ registry }));
};
