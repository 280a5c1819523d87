import type { UserAttributes } from './schema';

/** Who is logged in. The role only chooses what to show: the server decides what is allowed. */
export interface Session {
  token: string;
  id: string;
  name: string;
  role: UserAttributes['role'];
  organisation: string;
}

const KEY = 'helpdesk.session';

export const currentSession = (): Session | null => JSON.parse(localStorage.getItem(KEY) ?? 'null');
export const startSession = (session: Session) => localStorage.setItem(KEY, JSON.stringify(session));
export const endSession = () => localStorage.removeItem(KEY);

export const isAdmin = () => currentSession()?.role === 'admin';
export const isStaff = () => isAdmin() || currentSession()?.role === 'agent';
