// What the benchmark uses of autocannon. With this, the project type-checks bench/ without installing its packages.
declare module 'autocannon' {
  export interface Result {
    '2xx': number;
    errors: number;
    statusCodeStats: object;
  }
  interface Run {
    on(event: 'response', listener: (client: unknown, status: number, bytes: number, ms: number) => void): void;
  }
  export default function autocannon(options: object, done: (error: Error | null, result: Result) => void): Run;
}
