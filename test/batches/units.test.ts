import { runBatch } from './batches';

runBatch(__filename);
