#include "agent/server/page/page.h"

const route_t page_routes[] = {{0}};
