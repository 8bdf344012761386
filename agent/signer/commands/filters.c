/* The flags that select records. */
#include "agent/signer/commands/commands.h"

#include "verifier/cli/checking.h"

static const struct {
    const char *flag;
    const char *field;
} copied[] = {
    {"release", "release"},       {"env", "environment"}, {"from", "from"}, {"to", "to"},
    {"promotion", "promotionId"}, {"type", "type"},       {"last", "last"},
};

status_t filters_compose(json_t **fields, const arguments_t *arguments, fault_t *fault)
{
    SCOPED(record_free) record_t since = {0};

    TRY(doc_pack(fields, fault, "{}"));
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        if (arguments_has(arguments, copied[i].flag))
            TRY(doc_set(*fields, copied[i].field,
                        doc_string(arguments_value(arguments, copied[i].flag)), fault));
    TRY(selection_read(&(selection_t){0}, *fields, fault));
    if (!arguments_has(arguments, "since"))
        return STATUS_OK;
    TRY(checking_load_since(&since, arguments, fault));
    return doc_set(*fields, "since", json_incref(since.envelope), fault);
}
