import type { KeyObject } from 'node:crypto';

export declare const publicKey: KeyObject;
