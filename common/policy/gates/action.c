/* The two checks that come before a tool's own gates. A policy sets them with `actors` and `scope`.
 */
#include "common/policy/gate.h"

static status_t evaluate_actor(trial_t *trial, fault_t *fault)
{
    const json_t *allowed = doc_get(trial->gate, "allowed");
    const char *actor = doc_text(trial->content, "action.actor");

    (void)fault;
    if (gate_matches_any(allowed, actor, false))
        return trial_pass(trial, "%s may use it", actor);
    trial_fail(trial, "ask as ", "%s may not use it", actor != NULL ? actor : "nobody");
    gate_append_list(&trial->fix, allowed);
    return STATUS_OK;
}

const gate_type_t actor_gate = {"actor", NULL, NULL, evaluate_actor};

/* logs/../secrets would match a pattern for what is under logs. */
static bool climbs_out(const char *scope)
{
    for (const char *at = scope; (at = strstr(at, "..")) != NULL; at++)
        if ((at == scope || strchr("/\\:", at[-1]) != NULL) && strchr("/\\", at[2]) != NULL)
            return true;
    return false;
}

/* To a tool, no scope at all may well mean every one. */
static status_t evaluate_scope(trial_t *trial, fault_t *fault)
{
    const json_t *allowed = doc_get(trial->gate, "allowed");
    json_t *asked = doc_get(trial->content, "action.scope");

    (void)fault;
    buffer_append_text(&trial->fix, allowed != NULL ? "give --scope within " : "leave --scope out");
    gate_append_list(&trial->fix, allowed);
    if (json_array_size(asked) == 0)
        return allowed != NULL ? trial_fail(trial, "", "no scope is given")
                               : trial_pass(trial, "it has no scope");
    DOC_EACH (scope, asked) {
        const char *text = doc_as_text(scope);

        if (!gate_matches_any(allowed, text, false) || climbs_out(text))
            return trial_fail(trial, "", "%s is out of scope", text != NULL ? text : "nothing");
    }
    trial_pass(trial, "in scope: ");
    gate_append_list(&trial->message, asked);
    return STATUS_OK;
}

const gate_type_t scope_gate = {"scope", NULL, NULL, evaluate_scope};
