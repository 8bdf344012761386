#include "verifier/report/pdf.h"

#include <limits.h>

#include "common/base/file.h"
#include "common/json/jcs.h"
#include "verifier/report/pdf_helper.h"

/* Never from PATH: whoever sets that could then write the verdict. */
static status_t find_helper(buffer_t *path, fault_t *fault)
{
    char self[PATH_MAX] = "";

    if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
        return fault_errno(fault, STATUS_FAILED, "cannot find relevi-pdf: /proc/self/exe");
    file_append_parent(path, self);
    buffer_append_text(path, "/relevi-pdf");
    TRY(buffer_check(path, fault));
    if (access(path->data, F_OK) != 0)
        return fault_failed(fault, "%s is missing; install it, or choose another format",
                            path->data);
    return STATUS_OK;
}

/* The tables say it all, and the entries would be most of the bytes. */
static status_t write_input(buffer_t *input, const json_t *document, fault_t *fault)
{
    json_auto_t *drawn = json_copy((json_t *)document);

    if (drawn == NULL)
        return fault_memory(fault);
    json_object_del(drawn, "entries");
    return jcs_write(input, drawn, fault);
}

static status_t draw(buffer_t *pdf, const json_t *document, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t path = {0};
    SCOPED(buffer_free) buffer_t input = {0};

    TRY(find_helper(&path, fault));
    TRY(write_input(&input, document, fault));
    TRY_AT(pdf_helper_run(pdf, path.data, buffer_span(&input), fault), fault, "%s", path.data);
    if (!span_starts_with(buffer_span(pdf), span_of("%PDF-")) || pdf->size < 16 ||
        memmem(pdf->data + pdf->size - 8, 8, "%%EOF", 5) == NULL)
        return fault_failed(fault, "%s did not print a whole PDF; install it again", path.data);
    return STATUS_OK;
}

status_t pdf_render(buffer_t *out, const json_t *document, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t pdf = {0};

    TRY_AT(draw(&pdf, document, fault), fault, "cannot make the PDF");
    buffer_append_span(out, buffer_span(&pdf));
    return buffer_check(out, fault);
}
