import { startWith } from './hand';

export const start = startWith('checked');
