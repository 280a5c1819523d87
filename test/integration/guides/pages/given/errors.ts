export declare const logger: Console;
