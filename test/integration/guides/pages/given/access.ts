import type { MongoAbility } from '@casl/ability';

export declare function abilityOf(user: object | undefined): MongoAbility;
