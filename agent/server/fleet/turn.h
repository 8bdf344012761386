/*
 * A lock that is waited for only while its holder is quick. Each request that waits keeps one of
 * the server's workers, and deployments need those.
 */
#ifndef RELEVI_FLEET_TURN_H
#define RELEVI_FLEET_TURN_H

#include <pthread.h>
#include <stdbool.h>

/* Starts as {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER}. */
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool is_taken;
    bool is_long;
} turn_t;

/* False if its holder says that it will take long. */
bool turn_take(turn_t *turn);
void turn_prolong(turn_t *turn);
void turn_end(turn_t *turn);

#endif
