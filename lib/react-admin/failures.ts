import { DocumentError } from '../client/document-error';

const IN_FIELD = /\/data\/(?:attributes\/(.+)|relationships\/([^/]+))/;

/** The name of the input that a pointer leads to, as in `checklist.0.text`. */
function inputAt(pointer = ''): string | undefined {
  const [, attribute, relationship] = IN_FIELD.exec(pointer) ?? [];
  return (attribute ?? relationship)?.replace(/\//g, '.').replace(/~1/g, '/').replace(/~0/g, '~');
}

/** Gives a failure what react-admin looks for: a `status`, which is 0 where no answer came, and a form's errors. */
export function rethrow(error: unknown): never {
  if (!(error instanceof DocumentError))
    throw Object.assign(error as Error, { status: (error as { status?: number }).status ?? 0 });
  // react-admin shows the message to its user, and the server's is about ETags.
  if (error.status === 412) error.message = 'Someone else has changed this record. Reload it, and then try again.';
  // A ReferenceInput searches by itself, so its author may not know where the search came from.
  if (error.errors.some(({ code, source }) => code === 'field_not_allowed' && source?.parameter === 'filter[search]'))
    error.message += ' react-admin searches with "q": give the input a filterToQuery that names a field.';
  const byInput = error.errors.flatMap(({ source, detail }) => {
    const input = inputAt(source?.pointer);
    return input === undefined ? [] : [[input, detail] as const];
  });
  // The form may have no input for a refused field, so it also gets the message, which it shows as a notification.
  const errors = { ...Object.fromEntries(byInput), root: { serverError: error.message } };
  throw byInput.length > 0 || error.status === 422 ? Object.assign(error, { body: { errors } }) : error;
}
