#include "verifier/check/excerpt.h"

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/evidence/tree.h"

typedef struct {
    const source_t *whole;
    const record_t *packet;
    const sink_t *sink;
    uint64_t lines_written;
    tree_t tree;
    uint64_t gap_start; /* the sequence after the last record that was kept */
    buffer_t gap;       /* the fewest subtrees that cover the records since then */
} cutter_t;

typedef struct {
    const digest_t *hash;
    excerpt_t *found;
} search_t;

/* A completed subtree replaces its halves. */
static status_t widen_gap(void *context, const subtree_t *subtree, fault_t *fault)
{
    cutter_t *cutter = context;
    size_t count = BUFFER_COUNT(&cutter->gap, subtree_t);

    if (subtree->from < cutter->gap_start)
        return STATUS_OK;
    while (count > 0 && BUFFER_ITEMS(&cutter->gap, subtree_t)[count - 1].from >= subtree->from)
        count--;
    buffer_truncate(&cutter->gap, count * sizeof(*subtree));
    buffer_append(&cutter->gap, subtree, sizeof(*subtree));
    return buffer_check(&cutter->gap, fault);
}

static status_t write_line(cutter_t *cutter, span_t text, fault_t *fault)
{
    return cutter->sink->line(cutter->sink->context, text, ++cutter->lines_written, fault);
}

static status_t close_gap(cutter_t *cutter, fault_t *fault)
{
    for (size_t i = 0; i < BUFFER_COUNT(&cutter->gap, subtree_t); i++) {
        SCOPED(buffer_free) buffer_t line = {0};

        subtree_append_omitted(&line, &BUFFER_ITEMS(&cutter->gap, subtree_t)[i]);
        TRY(buffer_check(&line, fault));
        TRY(write_line(cutter, buffer_span(&line), fault));
    }
    buffer_truncate(&cutter->gap, 0);
    return STATUS_OK;
}

static bool is_kept(const json_t *line, const record_t *packet)
{
    const char *type = doc_text_or(line, "packetType", "");
    const char *release = doc_text_or(line, "content.release.id", "");

    return text_equal(type, TYPE_KEY_CHANGE) ||
           (text_is_one_of(type, packet_types) &&
            (doc_text_is(packet->content, "release.id", release) ||
             doc_text_is(packet->content, "abPromotion.otherRelease.id", release)));
}

/* Believes each contentHash: a wrong one gives a wrong root, which the check of the result sees. */
static status_t cut_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    cutter_t *cutter = context;
    json_auto_t *line = NULL;
    subtree_t subtree;
    digest_t hash = {0};

    (void)number;
    TRY(fault_as_no(doc_parse(&line, text, fault), "record.malformed", fault));
    if (doc_get(line, "omitted") != NULL) {
        TRY(subtree_read_omitted(&subtree, line, fault));
        return tree_add_subtree(&cutter->tree, &subtree, fault);
    }
    if (is_kept(line, cutter->packet)) {
        TRY(close_gap(cutter, fault));
        TRY(write_line(cutter, text, fault));
        cutter->gap_start = cutter->tree.size + 1;
    }
    digest_parse(&hash, doc_text(line, "contentHash"));
    return tree_add_leaf(&cutter->tree, &hash, fault);
}

static status_t pass_manifest(void *context, span_t text, fault_t *fault)
{
    const sink_t *sink = ((cutter_t *)context)->sink;

    return sink->manifest(sink->context, text, fault);
}

static status_t pass_flush(void *context, fault_t *fault)
{
    return sink_flush(((cutter_t *)context)->sink, STATUS_OK, fault);
}

static status_t pass_listing(void *context, const digest_t *hash, span_t bytes, fault_t *fault)
{
    const sink_t *sink = ((cutter_t *)context)->sink;

    return sink->attachment(sink->context, &(attachment_piece_t){*hash, bytes, true}, fault);
}

static status_t pass_listings(cutter_t *cutter, fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t wanted = {0};
    digest_t hash;

    DOC_EACH (component, doc_get(cutter->packet->content, "release.components"))
        if (text_equal(component_kind(component), KIND_DIRECTORY) &&
            digest_parse(&hash, doc_text(component, "digest")))
            TRY(digest_map_put(&wanted, &hash, NULL, fault));
    return source_fetch(cutter->whole, &wanted, pass_listing, cutter, fault);
}

/* A source for one pass, into a sink that wants everything. */
static status_t stream_cut(void *self, const sink_t *sink, fault_t *fault)
{
    cutter_t *cutter = self;
    const source_t *whole = cutter->whole;

    cutter->sink = sink;
    TRY(whole->stream(whole->self, &(sink_t){cutter, pass_manifest, cut_line, .flush = pass_flush},
                      fault));
    TRY(close_gap(cutter, fault));
    return pass_listings(cutter, fault);
}

static status_t keep_if_sought(void *context, const record_t *record, fault_t *fault)
{
    search_t *search = context;

    if (digest_equal(&record->hash, search->hash))
        record_share(&search->found->packet, record);
    if (search->found->packet.envelope != NULL)
        return STATUS_OK;
    if (record_is(record, TYPE_DECISION))
        return doc_set(search->found->decisions, record->id, json_incref(record->content), fault);
    if (!packet_went_live(record))
        return STATUS_OK;
    return doc_push(search->found->earlier, json_incref(record->content), fault);
}

static status_t verify(search_t *search, const source_t *source, const sink_t *copy,
                       const trust_t *trust, fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    check_options_t options = {CHECK_EXCERPT, trust, .on_record = keep_if_sought, search};

    TRY(doc_pack(&search->found->earlier, fault, "[]"));
    TRY(doc_pack(&search->found->decisions, fault, "{}"));
    TRY(check_source_into(&verdict, source, &options, copy, fault));
    TRY(verdict_require_valid(&verdict, fault));
    if (search->found->packet.envelope == NULL)
        return fault_no(fault, "evidence.invalid", "the evidence does not hold packet %s",
                        digest_format(search->hash).text);
    return STATUS_OK;
}

status_t excerpt_cut(excerpt_t *excerpt, const sink_t *copy, const source_t *whole,
                     const record_t *packet, const trust_t *trust, fault_t *fault)
{
    cutter_t cutter = {whole, packet, .tree = {.on_subtree = widen_gap, .context = &cutter}};
    status_t status = verify(&(search_t){&packet->hash, excerpt}, &(source_t){&cutter, stream_cut},
                             copy, trust, fault);

    tree_free(&cutter.tree);
    buffer_free(&cutter.gap);
    return status;
}

status_t excerpt_open(excerpt_t *excerpt, const source_t *source, const digest_t *hash,
                      const trust_t *trust, fault_t *fault)
{
    return verify(&(search_t){hash, excerpt}, source, &(sink_t){0}, trust, fault);
}

json_t *excerpt_grounds(const excerpt_t *excerpt)
{
    const char *id = doc_text(excerpt->packet.content, "decisionEvidenceId");

    return id != NULL ? json_object_get(excerpt->decisions, id) : excerpt->packet.content;
}

void excerpt_free(excerpt_t *excerpt)
{
    json_decref(TAKE(excerpt->decisions));
    record_free(&excerpt->packet);
    json_decref(TAKE(excerpt->earlier));
}
