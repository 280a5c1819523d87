export declare function pricesOf(skus: string[]): Promise<Map<string, number>>;
