import type { Client } from 'jsonapify-ts/client';

export declare const client: { cards: NonNullable<Client[string]> };
export declare function show(cards: unknown): void;
