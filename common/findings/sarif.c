/* SARIF 2.1.0, from any tool. Section numbers are the OASIS standard's. */
#include "common/findings/scanners.h"

#include "common/base/text.h"
#include "common/crypto/digest_map.h"
#include "common/json/shape.h"

static const char *const levels[] = {"none", "note", "warning", "error", NULL};

static const shape_t result_shape[] = {
    {"ruleId", SHAPE_STRING, SHAPE_MAYBE},
    {"level", SHAPE_TEXT, SHAPE_MAYBE, NULL, levels},
    {0},
};

static const shape_t invocation_shape[] = {
    {"executionSuccessful", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {0},
};

/* A run without results is one in which the tool did not get to analyse (3.14.23). */
static const shape_t run_shape[] = {
    {"tool", SHAPE_OBJECT, 0, (const shape_t[]){{"driver", SHAPE_OBJECT}, {0}}},
    {"invocations", SHAPE_OBJECT, SHAPE_MAYBE | SHAPE_LIST, invocation_shape},
    {"results", SHAPE_OBJECT, SHAPE_LIST, result_shape},
    {0},
};

static const shape_t report_shape[] = {
    {"version", SHAPE_TEXT, 0, NULL, (const char *const[]){"2.1.0", NULL}},
    {"runs", SHAPE_OBJECT, SHAPE_LIST, run_shape},
    {0},
};

/* What a rule says of all its results. Its text may be long, and they many, so it is read once. */
typedef struct {
    severity_t score;
    severity_t rating; /* this and the rest are from Grype's prose */
    span_t id;
    span_t package;
    bool has_fix;
} rule_facts_t;

typedef struct {
    const json_t *tool;
    json_t *rules;       /* by ID, of the driver and its extensions */
    digest_map_t *facts; /* of rule_facts_t, by the rule's address */
} run_t;

static bool recognizes(const json_t *report)
{
    return doc_get(report, "runs") != NULL && doc_has(report, "version");
}

static status_t index_rules(json_t *rules, const json_t *component, fault_t *fault)
{
    DOC_EACH (rule, doc_get(component, "rules"))
        if (doc_text(rule, "id") != NULL && json_object_get(rules, doc_text(rule, "id")) == NULL)
            TRY(doc_set(rules, doc_text(rule, "id"), json_incref(rule), fault));
    return STATUS_OK;
}

static const char *rule_id_of(const json_t *result)
{
    return doc_text_or(result, "ruleId", doc_text_or(result, "rule.id", ""));
}

/* An index that points at another rule than the ID does is not believed: merged files have them. */
static const json_t *rule_of(const run_t *run, const json_t *result)
{
    const json_t *component = doc_get(run->tool, "driver");
    const json_t *named = json_object_get(run->rules, rule_id_of(result));
    const json_t *indexed = NULL;
    uint64_t index;

    if (doc_count(&index, result, "rule.toolComponent.index"))
        component = json_array_get(doc_get(run->tool, "extensions"), index);
    if (doc_count(&index, result, "ruleIndex") || doc_count(&index, result, "rule.index"))
        indexed = json_array_get(doc_get(component, "rules"), index);
    return named == NULL || doc_text_is(indexed, "id", rule_id_of(result)) ? indexed : named;
}

/* A CVSS score, most often in a string; some tools put a word there. */
static status_t raise_to_score(severity_t *severity, const json_t *owner, fault_t *fault)
{
    const json_t *given = doc_get(owner, "properties.security-severity");
    severity_t stated = scanners_severity(doc_as_text(given));
    json_auto_t *parsed = NULL;

    if (doc_as_text(given) != NULL &&
        doc_parse(&parsed, span_of(doc_as_text(given)), fault) == STATUS_FAILED)
        return fault_status(fault);
    double score = json_number_value(parsed != NULL ? parsed : given);
    if (score > 0)
        stated = score >= 9   ? SEVERITY_CRITICAL
                 : score >= 7 ? SEVERITY_HIGH
                 : score >= 4 ? SEVERITY_MEDIUM
                              : SEVERITY_LOW;
    *severity = stated > *severity ? stated : *severity;
    return STATUS_OK;
}

/* Scanners write a score of 0 and the level "note" for what nobody has rated yet. */
static severity_t severity_of_level(const json_t *result, const json_t *rule)
{
    const char *level =
        doc_text_or(result, "level", doc_text_or(rule, "defaultConfiguration.level", "warning"));

    if (text_equal(level, "error"))
        return SEVERITY_HIGH;
    if (text_equal(level, "warning"))
        return SEVERITY_MEDIUM;
    return text_equal(level, "note") && !doc_has(rule, "properties.security-severity")
               ? SEVERITY_LOW
               : SEVERITY_UNKNOWN;
}

/* The rest of the first line that starts with `label`. Its data is NULL if there is none. */
static span_t labelled(const char *text, const char *label)
{
    size_t size = strlen(label);

    for (const char *line = text; line != NULL; line = strchr(line, '\n')) {
        line += line[0] == '\n';
        if (strncmp(line, label, size) == 0)
            return text_trim((span_t){line + size, strcspn(line + size, "\n")});
    }
    return (span_t){0};
}

/* The score belongs to the rule, and may be lower than the scanner's rating of this finding. */
static void raise_to_rating(severity_t *severity, const char *prose)
{
    span_t rating = labelled(prose, "Severity:");
    char word[16] = "";

    if (rating.data != NULL && rating.size < sizeof(word))
        memcpy(word, rating.data, rating.size);
    if (scanners_severity(word) > *severity)
        *severity = scanners_severity(word);
}

static status_t read_rule(rule_facts_t *facts, const json_t *rule, fault_t *fault)
{
    const char *help = doc_text(rule, "help.text");

    *facts = (rule_facts_t){.id = labelled(help, "Vulnerability "),
                            .package = labelled(help, "Package:"),
                            .has_fix = labelled(help, "Fix Version:").size > 0};
    raise_to_rating(&facts->rating, help);
    return raise_to_score(&facts->score, rule, fault);
}

static status_t recall_rule(rule_facts_t *facts, const run_t *run, const json_t *rule,
                            fault_t *fault)
{
    digest_t key = {0};

    memcpy(key.bytes, &(uintptr_t){(uintptr_t)rule}, sizeof(uintptr_t));
    const rule_facts_t *known = digest_map_find(run->facts, &key);
    if (known != NULL) {
        *facts = *known;
        return STATUS_OK;
    }
    TRY(read_rule(facts, rule, fault));
    return digest_map_put(run->facts, &key, facts, fault);
}

/* SARIF has no place for a package or its fix, so these two scanners put them in their prose. */
static void add_prose(finding_t *finding, const run_t *run, const json_t *result,
                      const rule_facts_t *rule)
{
    const char *tool = doc_text(run->tool, "driver.name");

    if (text_equal(tool, "Trivy")) {
        span_t fixed_in = labelled(doc_text(result, "message.text"), "Fixed Version:");

        raise_to_rating(&finding->severity, doc_text(result, "message.text"));
        finding->package = labelled(doc_text(result, "message.text"), "Package:");
        if (fixed_in.data != NULL)
            finding->fix = fixed_in.size > 0 ? FIX_AVAILABLE : FIX_NONE;
    } else if (text_equal(tool, "grype") || text_equal(tool, "Grype")) {
        if (rule->id.size > 0 && span_starts_with(finding->id, rule->id))
            finding->id = rule->id; /* the rule's ID has the package's name after it */
        if (rule->rating > finding->severity)
            finding->severity = rule->rating;
        finding->package = rule->package;
        if (rule->has_fix)
            finding->fix = FIX_AVAILABLE;
    }
}

static status_t add_result(reading_t *reading, const run_t *run, const json_t *result,
                           fault_t *fault)
{
    static const char *const no_problem[] = {"pass", "notApplicable", "informational", NULL};
    const json_t *rule = rule_of(run, result);
    finding_t finding = {.id = span_of(rule_id_of(result))};
    rule_facts_t facts;

    if (text_is_one_of(doc_text(result, "kind"), no_problem) ||
        doc_text_is(result, "baselineState", "absent"))
        return STATUS_OK;
    if (finding.id.size == 0)
        finding.id = span_of(doc_text_or(rule, "id", "unnamed"));
    TRY(recall_rule(&facts, run, rule, fault));
    finding.severity = facts.score;
    TRY(raise_to_score(&finding.severity, result, fault));
    if (finding.severity == SEVERITY_UNKNOWN)
        finding.severity = severity_of_level(result, rule);
    add_prose(&finding, run, result, &facts);
    return scanners_add_finding(reading, &finding, fault);
}

/* A notification of level "error" means that the run failed (3.20.21 and 3.20.22). */
static status_t check_finished(const json_t *run, fault_t *fault)
{
    DOC_EACH (invocation, doc_get(run, "invocations"))
        if (json_is_false(doc_get(invocation, "executionSuccessful")) ||
            doc_find(doc_get(invocation, "toolExecutionNotifications"), "level", "error") ||
            doc_find(doc_get(invocation, "toolConfigurationNotifications"), "level", "error"))
            return fault_input(fault, "the scanner says that it failed; scan again");
    if (json_array_size(doc_get(run, "externalPropertyFileReferences.results")) > 0)
        return fault_input(fault, "some results are in other files; merge them into this one");
    return STATUS_OK;
}

static status_t read_run(reading_t *reading, const json_t *content, fault_t *fault)
{
    json_auto_t *rules = json_object();
    SCOPED(digest_map_free) digest_map_t facts = {.value_size = sizeof(rule_facts_t)};
    run_t run = {doc_get(content, "tool"), rules, &facts};

    TRY(check_finished(content, fault));
    TRY(index_rules(rules, doc_get(run.tool, "driver"), fault));
    DOC_EACH (extension, doc_get(run.tool, "extensions"))
        TRY(index_rules(rules, extension, fault));
    DOC_EACH (result, doc_get(content, "results"))
        TRY(add_result(reading, &run, result, fault));
    TRY(scanners_add_subjects(reading, doc_get(content, "properties.imageID"), fault));
    return scanners_add_subjects(reading, doc_get(content, "properties.repoDigests"), fault);
}

static status_t read_report(reading_t *reading, const json_t *report, fault_t *fault)
{
    TRY_AT(shape_check(report, report_shape, 0, "", fault), fault, "not a complete SARIF report");
    if (json_array_size(doc_get(report, "runs")) == 0)
        return fault_input(fault, "this SARIF report has no runs, so nothing was scanned");
    DOC_EACH (run, doc_get(report, "runs"))
        TRY_AT(read_run(reading, run, fault), fault, "runs[%zu]", run_index);
    return STATUS_OK;
}

const scanner_t sarif_scanner = {"sarif", recognizes, read_report};
