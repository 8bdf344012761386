/* The two checks before a tool's own gates, which a policy sets with `actors` and `scope`. */
#include "common/policy/gate.h"

#include "common/base/text.h"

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

/* Takes a byte off `*text`. A tool may well read %2e as a dot. */
static char take_decoded(const char **text)
{
    static const char *const escapes[] = {".%2e", "/%2f", "\\%5c"};
    const char *at = *text;

    for (size_t i = 0; at[0] == '%' && i < COUNT_OF(escapes); i++) {
        if (at[1] == escapes[i][2] && text_lower(at[2]) == escapes[i][3]) {
            *text += 3;
            return escapes[i][0];
        }
    }
    return *(*text)++;
}

static bool is_in_a_name(char byte)
{
    return (text_lower(byte) >= 'a' && text_lower(byte) <= 'z') || (byte >= '0' && byte <= '9') ||
           byte == '_' || byte == '-' || (unsigned char)byte >= 0x80;
}

/* logs/../secrets would match a pattern for what is under logs. v1..v2 and src/... are names. */
static bool climbs_out(const char *scope)
{
    size_t length = 0;
    size_t dots = 0;

    for (char byte = '/'; byte != '\0';) {
        byte = take_decoded(&scope);
        if (byte == '.' || is_in_a_name(byte)) {
            length++;
            dots += byte == '.';
        } else if (length == 2 && dots == 2) {
            return true;
        } else {
            length = dots = 0;
        }
    }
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
