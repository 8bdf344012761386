/*
 * A bundle's members, correctly signed, through the check, replay, timeline and reports. The first
 * line is the manifest's content. Each other is a record's content, an "omitted" line or, if it is
 * a JSON string, an attachment.
 */
#include "common/json/jcs.h"
#include "tests/fuzz/support/forger.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"
#include "tests/unit/support/audit.h"

FUZZ_MUTATE_JSON_LINES

typedef struct {
    buffer_t manifest;
    buffer_t records;
    json_t *attachments;
} members_t;

static void members_free(members_t *members)
{
    buffer_free(&members->manifest);
    buffer_free(&members->records);
    json_decref(members->attachments);
}

static attachment_piece_t piece_of(const json_t *text)
{
    attachment_piece_t piece = {.bytes = {json_string_value(text), json_string_length(text)},
                                .last = true};

    REQUIRE_OK(digest_of(&piece.name, piece.bytes, fault));
    return piece;
}

static status_t stream(void *self, const sink_t *sink, fault_t *trouble)
{
    const members_t *members = self;
    span_t records = buffer_span(&members->records);

    if (sink->manifest != NULL)
        TRY(sink->manifest(sink->context, buffer_span(&members->manifest), trouble));
    for (uint64_t number = 1; sink->line != NULL && records.size > 0; number++)
        TRY(sink->line(sink->context, fuzz_take(&records, "\n"), number, trouble));
    DOC_EACH (text, sink->attachment != NULL ? members->attachments : NULL) {
        attachment_piece_t piece = piece_of(text);

        TRY(sink->attachment(sink->context, &piece, trouble));
    }
    return STATUS_OK;
}

static void add_line(members_t *members, forger_t *forger, json_t *line)
{
    json_auto_t *envelope = NULL;
    subtree_t subtree;

    if (json_is_string(line)) {
        attachment_piece_t piece = piece_of(line);

        json_array_append(members->attachments, line);
        REQUIRE_OK(digest_map_put(&forger->inventory.attachments, &piece.name, NULL, fault));
        return;
    }
    if (doc_get(line, "omitted") == NULL)
        envelope = forger_append(forger, line);
    else if (ACCEPTED(subtree_read_omitted(&subtree, line, fault)))
        (void)ACCEPTED(tree_add_subtree(&forger->tree, &subtree, fault));
    REQUIRE_OK(jcs_write(&members->records, envelope != NULL ? envelope : line, fault));
    buffer_append_char(&members->records, '\n');
}

static bool forge(members_t *members, span_t text)
{
    SCOPED(forger_free) forger_t forger = {0};
    json_auto_t *content = NULL;

    if (!ACCEPTED(doc_parse(&content, fuzz_take(&text, "\n"), fault)))
        return false;
    while (text.size > 0) {
        json_auto_t *line = NULL;

        if (!ACCEPTED(doc_parse(&line, fuzz_take(&text, "\n"), fault)))
            return false;
        add_line(members, &forger, line);
    }
    json_auto_t *manifest = forger_manifest(&forger, content);
    REQUIRE_OK(jcs_write(&members->manifest, manifest, fault));
    return true;
}

static bool is_valid(const source_t *source, const check_options_t *checks)
{
    SCOPED(verdict_free) verdict_t verdict = {0};

    REQUIRE_OK(check_source(&verdict, source, checks, fault));
    return ACCEPTED(verdict_require_valid(&verdict, fault));
}

static void drop_last_line(buffer_t *lines)
{
    const char *before = memrchr(lines->data, '\n', lines->size - 1);

    buffer_truncate(lines, before != NULL ? (size_t)(before - lines->data) + 1 : 0);
}

FUZZ_TARGET(input)
{
    SCOPED(members_free) members_t members = {.attachments = json_array()};
    SCOPED(buffer_free) buffer_t reported = {0};
    const check_options_t checks = {.trust = forger_trust()};
    const source_t source = {&members, stream};

    if (!forge(&members, input) || !is_valid(&source, &checks))
        return;

    REQUIRE_OK(audit_append(&reported, &source, &checks, fault));
    drop_last_line(&members.records);
    REQUIRE(!is_valid(&source, &checks));
}
