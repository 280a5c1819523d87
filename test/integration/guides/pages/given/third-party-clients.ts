export declare const origin: string;
