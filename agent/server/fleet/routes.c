#include "agent/server/fleet/routes.h"

const route_t fleet_routes[] = {{0}};
