#include "verifier/report/html_front.h"

#include "common/base/text.h"
#include "verifier/report/visible.h"

void html_append_text(buffer_t *out, const json_t *value)
{
    SCOPED(buffer_free) buffer_t shown = {0};

    visible_append(&shown, visible_text_of(value));
    out->failed |= shown.failed;
    for (const char *next = buffer_text(&shown); *next != '\0'; next++) {
        if (strchr("<>&\"'", *next) != NULL)
            buffer_printf(out, "&#%d;", *next);
        else
            buffer_append_char(out, *next);
    }
}

static void append_element(buffer_t *out, const char *tag, const char *class, const json_t *value)
{
    buffer_printf(out, "<%s class=\"%s\">", tag, class);
    html_append_text(out, value);
    buffer_printf(out, "</%s>\n", tag);
}

static const char *tone_of(const json_t *fact)
{
    const char *tone = doc_text(fact, "tone");

    return text_is_one_of(tone, (const char *[]){"good", "caution", "bad", NULL}) ? tone : "plain";
}

static void append_facts(buffer_t *out, const char *class, json_t *facts)
{
    if (json_array_size(facts) == 0)
        return;
    buffer_printf(out, "<dl class=\"%s\">\n", class);
    DOC_EACH (fact, facts) {
        buffer_printf(out, "<div class=\"%s\">", tone_of(fact));
        append_element(out, "dt", "label", doc_get(fact, "label"));
        append_element(out, "dd", doc_text_is(fact, "kind", "code") ? "code" : "text",
                       doc_get(fact, "value"));
        buffer_append_text(out, "</div>\n");
    }
    buffer_append_text(out, "</dl>\n");
}

void html_append_verdict(buffer_t *out, const json_t *document)
{
    append_element(out, "h1", "title", doc_get(document, "title"));
    buffer_printf(out, "<section class=\"verdict %s\" aria-label=\"Verdict\">\n",
                  visible_verdict_tone(document));
    append_element(out, "p", "word", doc_get(document, "verdict.word"));
    append_element(out, "p", "headline", doc_get(document, "verdict.headline"));
    DOC_EACH (note, doc_get(document, "notes"))
        append_element(out, "p", "note", note);
    buffer_append_text(out, "</section>\n");
    append_facts(out, "totals", doc_get(document, "totals"));
}

static void append_sentences(buffer_t *out, const char *title, json_t *sentences)
{
    if (json_array_size(sentences) == 0)
        return;
    buffer_printf(out, "<h3>%s</h3>\n<ul>\n", title);
    DOC_EACH (sentence, sentences)
        append_element(out, "li", "text", sentence);
    buffer_append_text(out, "</ul>\n");
}

void html_append_grounds(buffer_t *out, const json_t *document)
{
    buffer_append_text(out, "<section id=\"grounds\"><h2>What this report rests on</h2>\n"
                            "<div class=\"panel halves\">\n");
    append_facts(out, "facts", doc_get(document, "about"));
    buffer_append_text(out, "<div>\n");
    append_sentences(out, "Proved", doc_get(document, "verdict.proved"));
    append_sentences(out, "Not proved", doc_get(document, "verdict.notProved"));
    buffer_append_text(out, "</div></div></section>\n");
}

static void append_table(buffer_t *out, const json_t *table)
{
    if (json_array_size(doc_get(table, "rows")) == 0)
        return;
    append_element(out, "h2", "text", doc_get(table, "title"));
    append_element(out, "p", "muted", doc_get(table, "note"));
    buffer_append_text(out, "<table class=\"rows\"><tr>");
    DOC_EACH (column, doc_get(table, "columns"))
        append_element(out, "th", "text", doc_get(column, "title"));
    DOC_EACH (row, doc_get(table, "rows")) {
        buffer_append_text(out, "<tr>");
        DOC_EACH (cell, doc_get(row, "cells"))
            append_element(out, "td", "text", cell);
    }
    buffer_append_text(out, "</table>\n");
}

void html_append_fallback(buffer_t *out, const json_t *document)
{
    const json_t *tables = doc_get(document, "tables");

    append_table(out, doc_find(tables, "id", "problems"));
    append_table(out, doc_find(tables, "id", "keys"));
    if (json_is_true(doc_get(document, "valid")))
        buffer_append_text(out,
                           "<p class=\"notice caution\">The picture, the changes and the other "
                           "tables need JavaScript. The PDF report has the same tables.</p>\n");
}
