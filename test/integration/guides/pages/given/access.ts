import type { MongoAbility } from '@casl/ability';
import type { Router } from 'jsonapify-ts';

export declare const api: Router;
export declare function abilityOf(user: object | undefined): MongoAbility;
