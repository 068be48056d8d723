/* Calls floe, and functions that Rust's runtime has its own versions of. */
#include <errno.h>
#include <math.h>
#include <stdbool.h>

#include "floe.h"

bool neighbour_catches_a_panic(void);

int main(void) {
    volatile double eight = 8;
    __extension__ volatile __int128 wide = (__int128)3 << 100, divisor = 3;
    if (floe_domain_free(NULL) != FLOE_NULL)
        return 1;
    if (fmod(eight, 3) != 2 || cbrt(eight) != 2 || floor(eight) != 8 || wide / divisor >> 100 != 1)
        return 2;
    /* Rust's sqrt sets no errno. */
    errno = 0;
    if (!isnan(sqrt(-eight)) || errno != EDOM)
        return 3;
#ifdef NEIGHBOUR
    if (!neighbour_catches_a_panic())
        return 4;
#endif
    return 0;
}
