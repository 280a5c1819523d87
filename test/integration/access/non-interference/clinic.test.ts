import { clinicWorld } from './clinic-world';
import { testNonInterference } from './harness';

testNonInterference(clinicWorld);
