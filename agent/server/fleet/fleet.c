#include "agent/server/fleet/fleet.h"

#include "common/base/text.h"

bool fleet_permits(const json_t *environments, const char *environment)
{
    DOC_EACH (permitted, (json_t *)environments)
        if (text_equal(doc_as_text(permitted), environment))
            return true;
    return !json_is_array(environments);
}

void fleet_page_free(fleet_page_t *page)
{
    json_decref(TAKE(page->items));
    buffer_free(&page->next);
}
