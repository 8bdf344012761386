/* The calls on a ledger as a whole. */
#include "agent/signer/calls/calls.h"

static const shape_t checkpoint_shape[] = {{"since", SHAPE_OBJECT, SHAPE_OPTIONAL}, {0}};

const shape_t call_export_shape[] = {
    CALL_SCOPE,
    {"otherReleases", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"since", SHAPE_OBJECT, SHAPE_OPTIONAL},
    {"format", SHAPE_TEXT, SHAPE_OPTIONAL, NULL,
     (const char *const[]){"tar.gz", "tar", "tar.zst", "zip", NULL}},
    {0},
};

status_t call_export(verdict_t *verdict, signer_t *signer, const json_t *fields, const sink_t *sink,
                     fault_t *fault)
{
    SCOPED(record_free) record_t since = {0};
    selection_t selection = {0};

    TRY(selection_read(&selection, fields, fault));
    TRY(call_read_since(&since, fields, fault));
    const export_options_t options = {.scope = selection.is_scoped ? &selection.query : NULL,
                                      .since = since.envelope != NULL ? &since : NULL,
                                      .other_releases =
                                          json_is_true(doc_get(fields, "otherReleases"))};
    return operation_export(verdict, signer, &options, sink, fault);
}

static status_t checkpoint(json_t **reply, signer_t *signer, const request_t *request,
                           fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};

    TRY(call_export(&verdict, signer, request->fields, &(sink_t){0}, fault));
    *reply = json_incref(verdict.manifest.envelope);
    return STATUS_OK;
}

/* What only the store itself can show: that its look-up columns and tree agree with its records. */
static status_t audit(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    const check_options_t checks = {CHECK_LEDGER, .trust_own_keys = true};
    SCOPED(verdict_free) verdict_t verdict = {0};
    source_t source = ledger_source(signer->ledger);

    (void)request;
    TRY(ledger_begin_unchecked(signer->ledger, fault));
    TRY(check_source(&verdict, &source, &checks, fault));
    return verdict_compose(reply, &verdict, fault);
}

const call_t checkpoint_call = {"POST",     "checkpoints", checkpoint_shape,
                                checkpoint, true,          .answer = "content.rootHash"};
const call_t audit_call = {"GET", "ledger/verify", call_no_fields, audit, .answer = "problemCount"};
const call_t export_call = {"POST", "bundle", call_export_shape};
