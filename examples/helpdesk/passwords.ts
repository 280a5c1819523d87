import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

const derive = promisify<string, string, number, Buffer>(scrypt);

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('hex');
  return `${salt}:${(await derive(password, salt, 32)).toString('hex')}`;
}

/** With no stored hash it does the same work, so that an unknown email takes as long as a wrong password. */
export async function checkPassword(password: string, stored = ''): Promise<boolean> {
  const [salt = '', hash = ''] = stored.split(':');
  const [given, expected] = [await derive(password, salt, 32), Buffer.from(hash, 'hex')];
  return given.length === expected.length && timingSafeEqual(given, expected);
}
