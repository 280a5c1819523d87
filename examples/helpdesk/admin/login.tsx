import { Typography } from '@mui/material';
import { Login, LoginForm, PasswordInput, required, TextInput } from 'react-admin';

export const LoginPage = () => (
  <Login sx={{ background: ({ palette }) => palette.secondary.main }}>
    <Typography variant="h6" component="h1" align="center">
      Help desk
    </Typography>
    <LoginForm>
      <TextInput source="email" label="Email" type="email" autoComplete="email" validate={required()} autoFocus />
      <PasswordInput source="password" label="Password" autoComplete="current-password" validate={required()} />
    </LoginForm>
  </Login>
);
