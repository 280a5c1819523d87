import type { Router } from 'jsonapify-ts';

export declare function loadApi(): Promise<{ api: Router }>;
