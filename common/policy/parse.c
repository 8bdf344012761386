#include "common/policy/gate.h"

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/evidence/receipt.h"

static const setting_t policy_settings[] = {
    {"version", SETTING_COUNT, SETTING_REQUIRED},
    {"environments", SETTING_RAW},
    {"actions", SETTING_RAW},
    {0},
};

static const setting_t environment_settings[] = {{"gates", SETTING_RAW, SETTING_REQUIRED}, {0}};

static const setting_t tool_settings[] = {
    {"actors", SETTING_TEXT, SETTING_REQUIRED | SETTING_LIST},
    {"scope", SETTING_TEXT, SETTING_LIST},
    {"gates", SETTING_RAW},
    {"redaction", SETTING_TEXT},
    {"store", SETTING_TEXT, SETTING_LIST},
    {0},
};

static const setting_t common_settings[] = {
    {"type", SETTING_TEXT, SETTING_REQUIRED},
    {"name", SETTING_TEXT},
    {"blocking", SETTING_BOOLEAN},
    {0},
};

static status_t refuse(const policy_source_t *source, const json_t *value, const char *message,
                       fault_t *fault)
{
    fault_set(fault, STATUS_BAD_INPUT, NULL, "%s", message);
    return settings_blame(source, value, fault);
}

static const char *find_tool_gate_mistake(const gate_type_t *type, const json_t *gate)
{
    if (type == &promoted_from_gate || type == &source_gate ||
        json_is_true(doc_get(gate, "of_release")))
        return "this gate is about a release, and an action has none";
    /* They are attached after the verdict, so a replay would come to another. */
    DOC_EACH (required, doc_get(gate, "requires"))
        if (text_equal(doc_as_text(required), ARTIFACT_ARGUMENTS))
            return "a gate cannot require the arguments; use `redaction` to store them";
    return NULL;
}

/* `environment` is NULL for a tool's gate. */
static status_t read_gate(json_t *gates, const policy_source_t *source, const json_t *given,
                          const char *environment, fault_t *fault)
{
    json_auto_t *gate = NULL;

    if (doc_text(given, "type") == NULL)
        return refuse(source, given, "a gate needs a type, as in {type: approval}", fault);
    const gate_type_t *type = gate_type_find(doc_text(given, "type"), fault);
    if (type == NULL)
        return settings_blame(source, doc_get(given, "type"), fault);
    TRY(settings_read(&gate, source, given, common_settings, type->settings, fault));
    const char *mistake = environment == NULL ? find_tool_gate_mistake(type, gate) : NULL;
    if (mistake == NULL && type->find_mistake != NULL)
        mistake = type->find_mistake(gate, environment);
    if (mistake != NULL)
        return refuse(source, given, mistake, fault);
    return doc_push(gates, TAKE(gate), fault);
}

static status_t read_environment(json_t *policy, const policy_source_t *source, const char *name,
                                 const json_t *given, fault_t *fault)
{
    json_auto_t *settings = NULL;

    if (text_check_name(name, "environment name", fault) != STATUS_OK)
        return settings_blame(source, given, fault);
    TRY(settings_read(&settings, source, given, environment_settings, NULL, fault));
    json_t *gates = doc_get(settings, "gates");
    if (!json_is_array(gates))
        return refuse(source, gates, "gates must be a list; write \"gates: []\" to allow anything",
                      fault);
    TRY(doc_set(policy, name, json_array(), fault));
    DOC_EACH (gate, gates)
        TRY(read_gate(policy_gates(policy, name), source, gate, name, fault));
    return STATUS_OK;
}

static const char *find_redaction_mistake(const json_t *tool)
{
    const char *redaction = policy_tool_redaction(tool);

    if (!text_is_one_of(redaction, redaction_names))
        return "redaction must be FULL, PARTIAL or NONE";
    if (text_equal(redaction, REDACTION_PARTIAL) != doc_has(tool, "store"))
        return "\"redaction: PARTIAL\" and \"store: [names]\" go together";
    return NULL;
}

static status_t read_tool(json_t *tools, const policy_source_t *source, const char *name,
                          const json_t *given, fault_t *fault)
{
    json_auto_t *tool = NULL;
    json_auto_t *gates = NULL;

    if (text_check_name(name, "tool name", fault) != STATUS_OK)
        return settings_blame(source, given, fault);
    TRY(settings_read(&tool, source, given, tool_settings, NULL, fault));
    if (find_redaction_mistake(tool) != NULL)
        return refuse(source, given, find_redaction_mistake(tool), fault);
    if (doc_has(tool, "gates") && !json_is_array(doc_get(tool, "gates")))
        return refuse(source, doc_get(tool, "gates"), "gates must be a list", fault);
    TRY(doc_pack(&gates, fault, "[{ss sO} {ss sO*}]", "type", actor_gate.name, "allowed",
                 doc_get(tool, "actors"), "type", scope_gate.name, "allowed",
                 doc_get(tool, "scope")));
    DOC_EACH (gate, doc_get(tool, "gates"))
        TRY(read_gate(gates, source, gate, NULL, fault));
    TRY(doc_set(tool, "gates", TAKE(gates), fault));
    return doc_set(tools, name, TAKE(tool), fault);
}

static status_t read_policy(json_t *whole, const policy_source_t *source, fault_t *fault)
{
    const json_t *root = source->outline.root;
    json_auto_t *settings = NULL;
    const char *name;
    json_t *given;

    /* First, since a later version's keys would be reported as mistakes. */
    if (doc_has(root, "version") && !doc_text_is(root, "version", "1"))
        return refuse(source, doc_get(root, "version"), "this relevi reads \"version: 1\" only",
                      fault);
    TRY(settings_read(&settings, source, root, policy_settings, NULL, fault));
    json_t *environments = doc_get(settings, "environments");
    json_t *actions = doc_get(settings, "actions");
    if (environments == NULL && actions == NULL)
        return refuse(source, root, "\"environments\" is missing", fault);
    if (actions != NULL && !json_is_object(actions))
        return refuse(source, actions, "actions must map each tool to its actors and gates", fault);
    if (environments != NULL && !json_is_object(environments))
        return refuse(source, environments, "environments must map each name to its gates", fault);
    json_object_foreach (environments, name, given)
        TRY(read_environment(doc_get(whole, "environments"), source, name, given, fault));
    json_object_foreach (actions, name, given)
        TRY(read_tool(doc_get(whole, "actions"), source, name, given, fault));
    return STATUS_OK;
}

static void source_free(policy_source_t *source)
{
    outline_free(&source->outline);
}

static status_t parse_part(json_t **part, const char *name, span_t yaml, zone_test_t zone_exists,
                           fault_t *fault)
{
    SCOPED(source_free) policy_source_t source = {.zone_exists = zone_exists};
    json_auto_t *parsed = NULL;

    if (yaml.size > LIMIT_SETTINGS_BYTES)
        return fault_input(fault, "larger than the limit of %zu MiB", LIMIT_SETTINGS_BYTES / MIB);
    TRY(outline_parse(&source.outline, yaml, fault));
    TRY(doc_pack(&parsed, fault, "{s{} s{}}", "environments", "actions"));
    TRY(read_policy(parsed, &source, fault));
    *part = json_incref(doc_get(parsed, name));
    return STATUS_OK;
}

status_t policy_parse(json_t **policy, span_t yaml, zone_test_t zone_exists, fault_t *fault)
{
    return parse_part(policy, "environments", yaml, zone_exists, fault);
}

status_t policy_parse_tools(json_t **tools, span_t yaml, zone_test_t zone_exists, fault_t *fault)
{
    return parse_part(tools, "actions", yaml, zone_exists, fault);
}

json_t *policy_gates(const json_t *policy, const char *environment)
{
    return json_object_get(policy, environment);
}

json_t *policy_tool(const json_t *tools, const json_t *content)
{
    return json_object_get(tools, doc_text(content, "action.tool"));
}

const char *policy_tool_redaction(const json_t *tool)
{
    return doc_text_or(tool, "redaction", REDACTION_FULL);
}

bool policy_tool_stores(const json_t *tool, const char *argument)
{
    return text_equal(policy_tool_redaction(tool), REDACTION_NONE) ||
           gate_matches_any(doc_get(tool, "store"), argument, false);
}
