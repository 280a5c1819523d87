// Generated declarations and writes, checked against a model.
//
// To add a feature: draw it in `declaration.ts`, build it in `application.ts` or `logic.ts`, and predict it in
// `model/`. A new kind of write also needs an entry in `writes.ts`, and its request in `ways.ts`.
import { isFullRun } from '../../support/full-run';
import { mongooses } from '../../support/mongooses';
import { testGeneratedWrites } from './harness';

describe.each(mongooses.map((base) => [base.version, base]))('Mongoose %s', (_version, base) => {
  testGeneratedWrites({ base, seeds: [1, isFullRun ? 60 : 12] });
});
