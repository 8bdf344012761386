#include "agent/server/fleet/turn.h"

#include "agent/server/lock.h"

bool turn_take(turn_t *turn)
{
    LOCKED(&turn->lock);

    while (turn->is_taken && !turn->is_long)
        pthread_cond_wait(&turn->changed, &turn->lock);
    if (turn->is_taken)
        return false;
    turn->is_taken = true;
    return true;
}

void turn_prolong(turn_t *turn)
{
    LOCKED(&turn->lock);

    turn->is_long = true;
    pthread_cond_broadcast(&turn->changed);
}

void turn_end(turn_t *turn)
{
    LOCKED(&turn->lock);

    turn->is_taken = turn->is_long = false;
    pthread_cond_signal(&turn->changed);
}
