/* Row handlers that many statements share. */
#include "agent/ledger/database.h"

status_t row_append_bytes(void *context, const value_t *columns, fault_t *fault)
{
    buffer_append_span(context, columns[0].bytes);
    return buffer_check(context, fault);
}

status_t row_keep_integer(void *context, const value_t *columns, fault_t *fault)
{
    (void)fault;
    *(int64_t *)context = columns[0].integer;
    return STATUS_OK;
}
