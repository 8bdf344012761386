/* The routes for hosts, their targets and their stickers. */
#ifndef RELEVI_SERVER_FLEET_ROUTES_H
#define RELEVI_SERVER_FLEET_ROUTES_H

#include "agent/server/route.h"

extern const route_t fleet_routes[];

#endif
