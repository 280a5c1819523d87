import { loadBuilt } from '../library';
import type { Start } from './contract';
import { expressFor } from './login';
import { connectRegistry } from './resources';

const { router } = loadBuilt();

export const start: Start = async (setup) => {
  // With stored linkage, a batch spends no look-ups on the resources that it answers with.
  const registry = await connectRegistry(setup, 'stored', setup.settings.bulk ? { bulk: true } : {});
  return expressFor(setup).use(router({ registry }));
};
