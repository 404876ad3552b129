/* One link's settings and tables, from metamux @version. Generated; do not edit.
 *
 * metamux_load(&bus, &@{prefix}_link) loads them into any image with the same build.
 */
#ifndef @{prefix}_TABLES_H
#define @{prefix}_TABLES_H

#include "@{prefix}_registers.h"

@definitions

#endif
