/* A record, or one of its attachments, as a file. */
#include "agent/server/handlers.h"

#include <inttypes.h>

#include "agent/signer/calls/calls.h"
#include "agent/signer/key_history.h"
#include "common/json/jcs.h"
#include "verifier/report/report.h"

static status_t describe(json_t **document, ledger_t *ledger, const record_t *record,
                         fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    SCOPED(trust_free) trust_t keys = {0};
    tree_head_t seal;

    TRY(ledger_head(&seal, ledger, fault));
    TRY(key_history_trust(&keys, ledger, fault));
    return report_build_sealed(document, &verdict, record, &seal, &keys, NULL, fault);
}

status_t serve_packet_download(exchange_t *exchange, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;
    ledger_t *ledger = exchange->signer->ledger;
    reply_t *reply = &exchange->reply;
    SCOPED(record_free) record_t record = {0};
    json_auto_t *document = NULL;

    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&record, ledger, doc_text(fields, "id"), fault));
    buffer_printf(&reply->file_name, "evidence-%" PRIu64 ".%s", record.sequence,
                  doc_text_or(fields, "format", "json"));
    if (!doc_text_is(fields, "format", "pdf"))
        return jcs_write_indented(&reply->bytes, record.envelope, fault);
    TRY(describe(&document, ledger, &record, fault));
    ledger_end(ledger);
    reply->type = report_media_type(REPORT_PDF);
    return report_render(&reply->bytes, document, REPORT_PDF, fault);
}

status_t serve_attachment(exchange_t *exchange, fault_t *fault)
{
    exchange->reply.type = "application/octet-stream";
    buffer_append_text(&exchange->reply.file_name, "attachment");
    return call_read_attachment(&exchange->reply.bytes, exchange->signer->ledger,
                                exchange->request.fields, fault);
}
