// The tests that exercise the ledger, once more through a server.
import './support/on-server.js';

import './export.test.js';
import './ledger.test.js';
import './policy.test.js';
import './record.test.js';
import './replay-as-of.test.js';
import './rotation.test.js';
import './sign.test.js';
