import type { Type } from '@nestjs/common';
import type { User } from './user';

declare module 'fastify' {
  interface FastifyRequest {
    user?: User;
  }
}

export declare const AppModule: Type;
export declare function userOf(request: Request): Promise<User | undefined>;
