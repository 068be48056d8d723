/* All that the kernel needs of this header. */
#include <stddef.h>
