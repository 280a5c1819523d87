import { createClient } from 'jsonapify-ts/client';
import type { AuthProvider } from 'react-admin';
import { optionsFor, statusOf } from './api';
import { schema } from './schema';
import { currentSession, endSession, isAdmin, isStaff, startSession } from './session';

export const auth: AuthProvider = {
  async login(credentials: { email: string; password: string }) {
    const body = JSON.stringify(credentials);
    const response = await fetch('/login', { method: 'POST', headers: { 'Content-Type': 'application/json' }, body });
    if (!response.ok)
      throw new Error(response.status === 401 ? 'The email or the password is wrong.' : 'The login failed. Try again.');
    const { token }: { token: string } = await response.json();
    const api = createClient(schema, optionsFor(token));
    const [{ id, name, role }, [organisation]] = await Promise.all([api.users.read('me'), api.organisations.list()]);
    startSession({ token, id, name, role, organisation: organisation?.name ?? '' });
  },
  async logout() {
    if (!currentSession()) return;
    const headers = optionsFor().headers();
    endSession();
    // If the server cannot be reached, the token still expires by itself.
    await fetch('/logout', { method: 'POST', headers }).catch(() => undefined);
  },
  async checkAuth() {
    // With `message: false`, react-admin shows the login page and no error.
    if (!currentSession()) throw { message: false };
  },
  async checkError(error) {
    if (statusOf(error) === 401) throw new Error('Your session has ended. Log in again.');
  },
  async getIdentity() {
    const session = currentSession();
    return { id: session?.id ?? '', fullName: session?.name };
  },
  // This chooses the pages. react-admin caches its answers by id, so a row's buttons read `meta.can` themselves.
  async canAccess({ resource, action }) {
    if (resource !== 'users') return true;
    return action === 'create' ? isAdmin() : isStaff();
  },
};
