import { createTheme } from '@mui/material';
import { defaultLightTheme } from 'react-admin';

export const theme = createTheme(defaultLightTheme, {
  palette: createTheme({
    palette: { primary: { main: '#0f6b5c' }, secondary: { main: '#12403a' }, background: { default: '#f4f6f5' } },
  }).palette,
  shape: { borderRadius: 8 },
  sidebar: { width: 180 },
  components: {
    MuiAppBar: { defaultProps: { elevation: 0 } },
    MuiCard: { defaultProps: { variant: 'outlined' } },
    MuiButton: { defaultProps: { disableElevation: true }, styleOverrides: { root: { textTransform: 'none' } } },
    MuiTab: { styleOverrides: { root: { textTransform: 'none' } } },
    MuiTextField: { defaultProps: { variant: 'outlined' } },
    MuiFormControl: { defaultProps: { variant: 'outlined' } },
    MuiTableCell: { styleOverrides: { head: { fontWeight: 600 } } },
    RaToolbar: { styleOverrides: { root: { backgroundColor: 'transparent' } } },
    RaMenuItemLink: { styleOverrides: { root: { '&.RaMenuItemLink-active': { fontWeight: 600 } } } },
  },
});
