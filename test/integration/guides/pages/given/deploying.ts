export declare const uri: string;
export declare const port: number;
export declare const host: string;
export declare function spend(req: import('express').Request, points: number): Promise<boolean>;
