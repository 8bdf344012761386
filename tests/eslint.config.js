import js from '@eslint/js';
import globals from 'globals';

export default [
  js.configs.recommended,
  { files: ['tests/**', 'contrib/bench/**'], languageOptions: { globals: globals.node } },
  { files: ['verifier/**', 'agent/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['tests/cli/**'],
    ignores: ['tests/cli/support/clean-up.js'],
    rules: {
      'no-restricted-properties': ['error', { object: 't', property: 'after', message: 'Use cleanUp.' }],
    },
  },
  {
    rules: {
      eqeqeq: 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      'max-len': ['error', { code: 110, ignoreRegExpLiterals: true }],
    },
  },
];
