// Your login sets `req.user`. The bookings example has one.
import type { ApiRequest } from 'jsonapify-ts';

declare global {
  namespace Express {
    interface Request {
      user?: { id: string; role: string };
    }
  }
}

export const isManager = (req: ApiRequest): boolean => req.user?.role === 'manager';
