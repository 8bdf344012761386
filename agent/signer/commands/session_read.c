/* Lists, attachments and bundles, from a store or from a server. */
#include "agent/signer/commands/session.h"

#include "agent/signer/calls/calls.h"
#include "common/base/file.h"
#include "common/base/limits.h"

#define LARGEST_BUNDLE SIZE_MAX /* the disk's, since a ledger has no limit */

static status_t visit_page(uint64_t *left, json_t *items, ledger_visitor_t visit, void *context,
                           fault_t *fault)
{
    DOC_EACH (item, items) {
        SCOPED(record_free) record_t record = {0};

        if (*left == 0)
            break;
        (*left)--;
        TRY(record_open(&record, item, fault));
        TRY(visit(context, &record, fault));
    }
    return STATUS_OK;
}

status_t session_each(session_t *session, json_t *fields, ledger_visitor_t visit, void *context,
                      fault_t *fault)
{
    const api_request_t request = {list_call.method, list_call.path, fields};
    SCOPED(buffer_free) buffer_t cursor = {0};
    selection_t selection = {0};

    TRY(selection_read(&selection, fields, fault));
    if (!session_is_remote(session)) {
        TRY(ledger_begin_unchecked(session->signer.ledger, fault));
        return ledger_each(session->signer.ledger, &selection.query, selection.last, visit, context,
                           fault);
    }
    uint64_t left = selection.last > 0 ? selection.last : UINT64_MAX;
    TRY(doc_set(fields, "limit", json_string("1000"), fault));
    do {
        json_auto_t *items = NULL;

        TRY(api_page(&items, &cursor, &session->api, &request, fault));
        TRY(visit_page(&left, items, visit, context, fault));
        TRY(doc_set(fields, "cursor", doc_string(buffer_text(&cursor)), fault));
    } while (cursor.size > 0 && left > 0);
    return STATUS_OK;
}

static status_t download(int *fd, size_t limit, const session_t *session, const call_t *call,
                         const json_t *fields, fault_t *fault)
{
    TRY(file_open_temporary(fd, NULL, fault));
    TRY(api_download(*fd, limit, &session->api,
                     &(api_request_t){call->method, call->path, fields, .is_repeatable = true},
                     fault));
    if (lseek(*fd, 0, SEEK_SET) != 0)
        return fault_errno(fault, STATUS_FAILED, "cannot use a temporary file");
    return STATUS_OK;
}

status_t session_attachment(buffer_t *bytes, session_t *session, const json_t *fields,
                            fault_t *fault)
{
    SCOPED(descriptor_close) int fd = -1;

    if (!session_is_remote(session))
        return call_read_attachment(bytes, session->signer.ledger, fields, fault);
    TRY(download(&fd, LIMIT_ATTACHMENT_BYTES, session, &attachment_call, fields, fault));
    return file_read_descriptor(bytes, fd, LIMIT_ATTACHMENT_BYTES, fault);
}

static status_t download_bundle(source_t *source, session_t *session, json_t *fields,
                                fault_t *fault)
{
    SCOPED(descriptor_close) int fd = -1;

    TRY(doc_set(fields, "format", json_string("tar.zst"), fault));
    TRY(download(&fd, LARGEST_BUNDLE, session, &export_call, fields, fault));
    bundle_close(&session->download);
    TRY(bundle_open_descriptor(&session->download, fd, "the server's bundle", fault));
    bundle_cap(session->download, session->download_cap_mib);
    *source = bundle_source(session->download);
    return STATUS_OK;
}

/* What arrives is checked again, so that a bundle that was damaged on the way is never kept. */
status_t session_export(verdict_t *verdict, session_t *session, json_t *fields, const sink_t *sink,
                        fault_t *fault)
{
    SCOPED(record_free) record_t since = {0};
    source_t source;

    if (!session_is_remote(session))
        return call_export(verdict, &session->signer, fields, sink, fault);
    TRY(call_read_since(&since, fields, fault));
    TRY(download_bundle(&source, session, fields, fault));
    const check_options_t checks = {.trust_own_keys = true,
                                    .since = since.envelope != NULL ? &since : NULL};
    TRY(check_source_into(verdict, &source, &checks, sink, fault));
    return verdict_require_valid(verdict, fault);
}

status_t session_source(source_t *source, check_options_t *checks, session_t *session,
                        fault_t *fault)
{
    json_auto_t *fields = json_object();

    checks->trust_own_keys = true;
    checks->subject = session_is_remote(session) ? CHECK_BUNDLE : CHECK_LEDGER;
    if (session_is_remote(session))
        return download_bundle(source, session, fields, fault);
    *source = ledger_source(session->signer.ledger);
    return ledger_begin_unchecked(session->signer.ledger, fault);
}
