export { dataProvider } from './data-provider';
export type { DataProvider } from './types';
