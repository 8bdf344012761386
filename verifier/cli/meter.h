/* The line that shows a long check's progress, when standard error is a terminal. */
#ifndef RELEVI_CLI_METER_H
#define RELEVI_CLI_METER_H

/* For the checks that this thread runs. */
void meter_enable(void);
/* Takes the line away, before anything else is printed. */
void meter_clear(void);

#endif
