// Receipts and pruning, once more on PostgreSQL.
import './support/on-postgres.js';

import './authorize.test.js';
import './prune.test.js';
