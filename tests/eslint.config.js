import js from '@eslint/js';
import globals from 'globals';

export default [
  js.configs.recommended,
  { files: ['tests/**', 'contrib/bench/**'], languageOptions: { globals: globals.node } },
  { files: ['verifier/**', 'agent/**'], languageOptions: { globals: globals.browser } },
  {
    rules: {
      eqeqeq: 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      'max-len': ['error', { code: 110, ignoreRegExpLiterals: true }],
    },
  },
];
