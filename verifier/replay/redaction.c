#include "verifier/replay/replayer.h"

#include "common/base/text.h"
#include "common/evidence/receipt.h"
#include "common/policy/policy.h"

#define APPLIED "receipt.inputs_redaction_policy"

status_t redaction_compare(comparison_t *comparison, const json_t *content, const json_t *tool,
                           fault_t *fault)
{
    json_auto_t *required = NULL;

    TRY(doc_pack(&required, fault, "s", policy_tool_redaction(tool)));
    if (!doc_text_is(content, APPLIED, REDACTION_FULL) &&
        !doc_equal(doc_get(content, APPLIED), required))
        return comparison_add(comparison, DIVERGENCE_POLICY, APPLIED, doc_get(content, APPLIED),
                              required, fault);
    DOC_EACH (argument, doc_get(content, "action.arguments"))
        if (json_is_true(doc_get(argument, "stored")) &&
            !policy_tool_stores(tool, doc_text(argument, "name")))
            TRY(comparison_add(comparison, DIVERGENCE_POLICY, "action.arguments", argument, NULL,
                               fault));
    return STATUS_OK;
}

status_t redaction_compare_settings(comparison_t *comparison, const json_t *content,
                                    const record_t *settings, fault_t *fault)
{
    static const char named[] = "action.settingsEvidenceId";
    json_auto_t *full = json_string(REDACTION_FULL);

    if (!text_same(doc_text(content, named), settings->id))
        return comparison_add(comparison, DIVERGENCE_POLICY, named, doc_get(content, named),
                              doc_get(settings->content, "id"), fault);
    if (!doc_has(settings->content, "settings.certificate") &&
        !doc_text_is(content, APPLIED, REDACTION_FULL))
        return comparison_add(comparison, DIVERGENCE_POLICY, APPLIED, doc_get(content, APPLIED),
                              full, fault);
    return STATUS_OK;
}
