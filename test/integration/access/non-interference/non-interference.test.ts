import { articlesWorld } from './articles-world';
import { testNonInterference } from './harness';

testNonInterference(articlesWorld);
