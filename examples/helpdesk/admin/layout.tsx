import DeleteIcon from '@mui/icons-material/DeleteOutline';
import { Typography } from '@mui/material';
import type { ReactNode } from 'react';
import { AppBar, Layout, Menu, TitlePortal } from 'react-admin';
import { currentSession, isStaff } from './session';

const DeskBar = () => (
  <AppBar>
    <TitlePortal />
    <Typography sx={{ mx: 2, opacity: 0.8, display: { xs: 'none', sm: 'block' } }}>
      {currentSession()?.organisation}
    </Typography>
  </AppBar>
);

const DeskMenu = () => (
  <Menu>
    <Menu.DashboardItem />
    <Menu.ResourceItem name="tickets" />
    <Menu.ResourceItem name="users" />
    {isStaff() && <Menu.Item to="/trash" primaryText="Trash" leftIcon={<DeleteIcon />} />}
  </Menu>
);

export const DeskLayout = ({ children }: { children: ReactNode }) => (
  <Layout appBar={DeskBar} menu={DeskMenu} sx={{ '& .RaLayout-content': { px: 2, pb: 2, minWidth: 0 } }}>
    {children}
  </Layout>
);
