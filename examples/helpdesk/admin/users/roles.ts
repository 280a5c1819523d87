import type { User } from '../records';

export const ROLES: { id: User['role']; name: string }[] = [
  { id: 'admin', name: 'Admin' },
  { id: 'agent', name: 'Agent' },
  { id: 'customer', name: 'Customer' },
];
