export const isFullRun = process.env.FULL_TEST_RUN === '1';

/** How many cases a slow property test draws: all of them in `npm run test:full`, and the first quarter in `npm test`. */
export const draws = (all: number): number => (isFullRun ? all : Math.ceil(all / 4));

/** Declares a slow test among quick ones. */
export const itInFullRun = (name: string, test: () => Promise<void>): void => void (isFullRun && it(name, test));
