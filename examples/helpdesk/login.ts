import { hash, randomBytes } from 'node:crypto';
import type { Request, RequestHandler } from 'express';
import { HttpError, type ApiRequest } from 'jsonapify-ts';
import { abilityOf, type Ability } from './abilities';
import { Login, User } from './models';
import { checkPassword } from './passwords';

export interface Caller {
  user: InstanceType<typeof User>;
  ability: Ability;
  login: InstanceType<typeof Login>;
}

const callers = new WeakMap<object, Caller>();

/** Who sent a request. It throws where `authenticate` has not run, so that no rule can fail open. */
export function callerOf(req: ApiRequest): Caller {
  const caller = callers.get(req);
  if (!caller) throw new Error('Mount authenticate in front of the API.');
  return caller;
}

/** Trades an email and a password for a bearer token. */
export const logIn: RequestHandler = async (req, res) => {
  const { email, password } = (req.body ?? {}) as Record<string, unknown>;
  if (typeof email !== 'string' || typeof password !== 'string')
    throw new HttpError(400, { detail: 'Send JSON with "email" and "password" as strings.' });
  const user = await User.findOne({ email }).select('+password');
  if (!(await checkPassword(password, user?.password)) || !user) {
    res.set('WWW-Authenticate', 'Bearer');
    throw new HttpError(401, { detail: 'The email or the password is wrong.' });
  }
  const token = randomBytes(24).toString('base64url');
  await Login.create({ tokenHash: hash('sha256', token), user: user._id });
  res.json({ token });
};

const tokenOf = (req: Request): string | undefined => /^Bearer (\S+)$/.exec(req.headers.authorization ?? '')?.[1];

export const logOut: RequestHandler = async (req, res) => {
  const token = tokenOf(req);
  if (token) await Login.deleteOne({ tokenHash: hash('sha256', token) });
  res.status(204).end();
};

export const authenticate: RequestHandler = async (req, res, next) => {
  const token = tokenOf(req);
  const login = token && (await Login.findOne({ tokenHash: hash('sha256', token) }));
  const user = login && (await User.findById(login.user));
  if (!login || !user) {
    res.set('WWW-Authenticate', 'Bearer');
    throw new HttpError(401, { detail: 'Get a token from POST /login, and send it as "Authorization: Bearer TOKEN".' });
  }
  callers.set(req, { user, ability: abilityOf(user), login });
  // One URL answers each user differently.
  res.set('Cache-Control', 'private, no-cache');
  next();
};
