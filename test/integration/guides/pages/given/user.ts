// The caller that a reader's login puts on the request. As in a real application, there may be none.
declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- where Express applications declare `req.user`
  namespace Express {
    interface Request {
      user?: User;
    }
  }
}

export interface User {
  id: string;
  role: string;
  tenant: string;
  team: string;
  isAdmin: boolean;
  isEditor: boolean;
  isManager: boolean;
}
