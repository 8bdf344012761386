#include "verifier/check/examine.h"

#include "common/evidence/packet.h"

static void examine(examined_t *examined, span_t text, const public_key_t *key)
{
    const record_t *record = &examined->record;
    fault_t ignored;

    if (record_parse(&examined->record, text, &ignored) != STATUS_OK)
        return;
    examined->content_passed = record_check_content(record, &ignored) == STATUS_OK;
    examined->packet_passed = examined->content_passed && record_is_packet(record) &&
                              packet_check(record, &ignored) == STATUS_OK;
    if (key != NULL && record_check_signature(record, key, &ignored) == STATUS_OK)
        examined->signer = key;
}

void examine_line(examined_t *examined, span_t text, const examine_options_t *options)
{
    examined_free(examined);
    scratch_use(options->is_transient ? &examined->scratch : NULL);
    examine(examined, text, options->key);
    scratch_use(NULL);
}

void examined_free(examined_t *examined)
{
    if (examined->scratch.newest == NULL)
        record_free(&examined->record);
    scratch_free(&examined->scratch);
    *examined = (examined_t){0};
}
