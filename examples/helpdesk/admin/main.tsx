import PeopleIcon from '@mui/icons-material/PeopleOutline';
import TicketIcon from '@mui/icons-material/SupportAgent';
import { QueryClient } from '@tanstack/react-query';
import { Admin, CustomRoutes, Resource } from 'react-admin';
import { createRoot } from 'react-dom/client';
import { Route } from 'react-router-dom';
import { provider, statusOf } from './api';
import { auth } from './auth';
import { Dashboard } from './dashboard/dashboard';
import { DeskLayout } from './layout';
import { LoginPage } from './login';
import { messages } from './messages';
import type { Ticket } from './records';
import { theme } from './theme';
import { TicketCreate } from './tickets/create';
import { TicketList } from './tickets/list';
import { TicketPage } from './tickets/page';
import { Trash } from './tickets/trash';
import { UserCreate, UserEdit } from './users/forms';
import { UserList } from './users/list';

// Asking again does not help after a refusal, and would only delay its message.
const retry = (failures: number, error: Error) => failures < 2 && [0, 503].includes(statusOf(error) ?? 0);

createRoot(document.getElementById('root')!).render(
  <Admin
    title="Help desk"
    dataProvider={provider}
    authProvider={auth}
    queryClient={new QueryClient({ defaultOptions: { queries: { retry } } })}
    i18nProvider={messages}
    dashboard={Dashboard}
    layout={DeskLayout}
    loginPage={LoginPage}
    theme={theme}
    darkTheme={null}
    requireAuth
    disableTelemetry
  >
    <Resource
      name="tickets"
      icon={TicketIcon}
      recordRepresentation={({ number }: Ticket) => `#${number}`}
      list={TicketList}
      show={TicketPage}
      create={TicketCreate}
    />
    <Resource
      name="users"
      icon={PeopleIcon}
      recordRepresentation="name"
      list={UserList}
      edit={UserEdit}
      create={UserCreate}
    />
    <CustomRoutes>
      <Route path="/trash" element={<Trash />} />
    </CustomRoutes>
  </Admin>,
);
