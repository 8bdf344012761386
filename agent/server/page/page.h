/* The web page's files. They are public: all that they show comes through the API. */
#ifndef RELEVI_SERVER_PAGE_H
#define RELEVI_SERVER_PAGE_H

#include "agent/server/route.h"

extern const route_t page_routes[];

#endif
