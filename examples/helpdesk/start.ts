import { run } from '../run';
import { app } from './app';
import { connection } from './models';
import { PASSWORD, seed } from './seed';

function welcome(origin: string): string {
  return `
The help desk is at ${origin}/, until Ctrl-C. Every password is "${PASSWORD}".

                  Admin            Agent            Customer
  Alder Cycles    ada@alder.test   abe@alder.test   cleo@clover.test
  Birch Hosting   bea@birch.test   bob@birch.test   hal@hazel.test

To call its API:

  TOKEN=$(curl -s ${origin}/login -H 'Content-Type: application/json' -d '{"email":"abe@alder.test","password":"${PASSWORD}"}' | cut -d'"' -f4)
  curl '${origin}/api/tickets?filter=status==waiting&include=comments' -H "Authorization: Bearer $TOKEN"
`;
}

run({ name: 'helpdesk', app, connection, seed, welcome });
