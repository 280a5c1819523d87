import { testNonInterference } from './harness';
import { parentsWorld } from './parents-world';

testNonInterference(parentsWorld);
