import { Resource } from 'jsonapify-ts';
import { callerOf } from './login';
import { Login, Organisation, User } from './models';
import { hashPassword } from './passwords';
import { isAdmin, scopeOf, stampOrganisation } from './rules';

export const organisations = Resource.fromModel(Organisation, {
  only: ['name'],
  scope: { read: (req) => ({ _id: callerOf(req).user.organisation }) },
});

export const users = Resource.fromModel(User, {
  except: ['organisation'],
  fields: {
    name: { wildcard: true },
    role: { writable: isAdmin },
    hourlyRate: { readable: isAdmin },
    password: { readable: false, writable: true },
  },
  labels: { me: (req) => callerOf(req).user._id },
  scope: scopeOf('User'),
  // Tickets and their history name their people, so nobody is deleted.
  operations: ['read', 'create', 'update'],
  defaultSort: 'name',
  permissions: true,
  etags: true,
  async beforeSave(user, context) {
    stampOrganisation(user, context);
    if (user.password && user.isModified('password')) user.password = await hashPassword(user.password);
  },
  // Whoever knew the old password must not stay logged in.
  async beforeCommit(user, { req, changed, session }) {
    if (changed.includes('password'))
      await Login.deleteMany({ user: user._id, _id: { $ne: callerOf(req).login._id } }, { session });
  },
});
