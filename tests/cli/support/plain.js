import test from 'node:test';
import { SANITIZED } from './sandbox.js';

// A test of documents or packaging, which has nothing to add under the sanitizers.
export const plainTest = SANITIZED ? () => {} : test;
