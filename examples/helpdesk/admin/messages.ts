import polyglot from 'ra-i18n-polyglot';
import english from 'ra-language-english';

// These replace react-admin's words, such as "Element created". The text after |||| is the plural.
const resources = {
  tickets: {
    page: { create: 'New ticket' },
    notifications: {
      created: 'The ticket is created.',
      updated: 'The ticket is saved. |||| %{smart_count} tickets are saved.',
      deleted: 'The ticket is in the trash. |||| %{smart_count} tickets are in the trash.',
    },
  },
  comments: { notifications: { deleted: 'The comment is deleted.' } },
  users: {
    page: { create: 'New user' },
    notifications: { created: 'The user is created.', updated: 'The user is saved.' },
  },
};

export const messages = polyglot(() => ({ ...english, resources }), 'en', [], { allowMissing: true });
