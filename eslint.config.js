const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

// Lowest first. A folder imports only from those before it.
const layers =
  'util errors query store declare schema document request access read write core live describe openapi http mcp cli'.split(
    ' ',
  );
const standAlone = ['client', 'serializer', 'react-admin'];

function forbid(files, folders, { mongoose = false, up = '+' } = {}) {
  const patterns = [
    {
      regex: `^(\\.\\./)${up}(${[...folders, 'index'].join('|')})(/|$)`,
      message: 'Import only from the layers below this one.',
    },
    { regex: '^express$', message: 'The library runs without Express.' },
  ];
  // Even the store imports types alone: classes come from the model's own copy of Mongoose.
  patterns.push({
    regex: '^(mongoose|mongodb|bson)$',
    allowTypeImports: mongoose,
    message: "Use the model's own Mongoose.",
  });
  return { files, rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] } };
}

// The client imports nothing, so the layers that type it, generate it and run it in process may import it.
const apart = (layer) =>
  ['declare', 'describe', 'http', 'mcp'].includes(layer) ? ['serializer', 'react-admin'] : standAlone;
const above = (layer) => [...layers.slice(layers.indexOf(layer) + 1), ...apart(layer)];

module.exports = defineConfig(
  {
    ignores: [
      'dist',
      'coverage',
      '**/node_modules',
      'examples/bookings/web/schema.ts',
      'examples/helpdesk/admin/schema.ts',
    ],
  },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,mts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['{lib,examples,scripts}/**/*.{ts,mts}'],
    // The back office's packages may not be installed, so it is linted without types.
    ignores: ['examples/helpdesk/admin/**'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  {
    files: ['**/*.{ts,mts,tsx}'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  // An Express application declares `req.user` in a global namespace.
  { files: ['examples/**/*.ts'], rules: { '@typescript-eslint/no-namespace': ['error', { allowDeclarations: true }] } },
  {
    files: ['test/**'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
  layers.map((layer) => forbid([`lib/${layer}/**`], above(layer), { mongoose: layer === 'declare' })),
  // The store has folders of its own named read, write and schema.
  forbid(['lib/store/mongoose/**'], above('store'), { mongoose: true, up: '{2,}' }),
  forbid(['lib/client/**'], [...layers, 'serializer', 'react-admin']),
  forbid(['lib/react-admin/**'], [...layers, 'serializer']),
  forbid(['lib/serializer/**'], [...layers.slice(1), 'client']),
);
