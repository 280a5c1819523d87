import AddIcon from '@mui/icons-material/Add';
import { Button, Checkbox } from '@mui/material';
import { ArrayInput, SimpleFormIterator, TextInput, useInput, useSimpleFormIterator } from 'react-admin';

function DoneInput() {
  const { value, onChange } = useInput({ source: 'done', defaultValue: false }).field;
  return (
    <Checkbox
      checked={value === true}
      onChange={(_, checked) => onChange(checked)}
      slotProps={{ input: { 'aria-label': 'Done' } }}
      sx={{ mt: 1, p: 1, ml: -1 }}
    />
  );
}

function AddStep() {
  const { add } = useSimpleFormIterator();
  return (
    <Button size="small" startIcon={<AddIcon />} onClick={() => add()}>
      Add a step
    </Button>
  );
}

export const ChecklistInput = () => (
  <ArrayInput source="checklist" helperText={false}>
    <SimpleFormIterator
      inline
      disableReordering
      disableClear
      addButton={<AddStep />}
      sx={{ '& .RaSimpleFormIterator-line': { border: 0 }, '& .RaSimpleFormIterator-inline': { gap: 0.5 } }}
    >
      <DoneInput />
      <TextInput source="text" label={false} helperText={false} slotProps={{ htmlInput: { 'aria-label': 'Step' } }} />
    </SimpleFormIterator>
  </ArrayInput>
);
