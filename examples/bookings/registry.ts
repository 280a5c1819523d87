import { Registry } from 'jsonapify-ts';
import { bookings } from './bookings';
import { users } from './users';
import { workshops } from './workshops';

export const registry = new Registry({ strict: 'all' })
  .addResource('Workshop', workshops)
  .addResource('User', users)
  .addResource('Booking', bookings);
