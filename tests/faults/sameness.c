/* With $FAULTS_NOW, in seconds, every run has that time and the same IDs, so it signs the same
 * bytes. */
#include "tests/faults/plan.h"

#include <stdatomic.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>

time_t fixed_time(void)
{
    const char *now = getenv("FAULTS_NOW");

    return now != NULL ? strtol(now, NULL, 10) : 0;
}

REPLACES(int, clock_gettime, clockid_t clock, struct timespec *now)
{
    if (clock != CLOCK_REALTIME || fixed_time() == 0)
        return (int)syscall(SYS_clock_gettime, clock, now);
    *now = (struct timespec){fixed_time()};
    return 0;
}

REPLACES(time_t, time, time_t *copy)
{
    struct timespec now = {0};

    our_clock_gettime(CLOCK_REALTIME, &now);
    if (copy != NULL)
        *copy = now.tv_sec;
    return now.tv_sec;
}

/* Only a UUID's 16 bytes are fixed. OpenSSL asks for more, and its keys must differ. */
REPLACES(int, getentropy, void *buffer, size_t size)
{
    static atomic_uint_fast64_t drawn;
    unsigned char *bytes = buffer;

    if (fixed_time() == 0 || size != 16)
        return syscall(SYS_getrandom, buffer, size, 0) == (long)size ? 0 : -1;
    for (size_t i = 0; i < size; i++) {
        uint64_t count = ++drawn + (uint64_t)fixed_time() * 4099;

        bytes[i] = (unsigned char)((count * count * UINT64_C(0x9e3779b97f4a7c15)) >> 56);
    }
    return 0;
}
