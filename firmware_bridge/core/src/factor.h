/* How U is stored: by columns, each down to its 1 on the diagonal, and then zeros up to a whole
 * number of lanes. So loops over a column need no remainder, and no case for the diagonal.
 *
 * Single precision is enough for U, since it is a square root of the covariance (Bierman and
 * Thornton, 1977), and D holds the scales. */
#ifndef LEONAV_FACTOR_H
#define LEONAV_FACTOR_H

#include "leonav.h"

#if LEONAV_LANES != 1 && LEONAV_LANES != 2 && LEONAV_LANES != 4 && LEONAV_LANES != 8
#error "LEONAV_LANES is 1, 2, 4 or 8"
#endif

enum { LONGEST_COLUMN = LEONAV_LANES * LEONAV_COLUMN_GROUPS };

static inline int in_whole_lanes(int count) { return (count + LEONAV_LANES - 1) & -LEONAV_LANES; }

static inline int column_length(int state) { return in_whole_lanes(state + 1); }

static inline int column_start(int state)
{
    return column_length(state) * (state + (state & (LEONAV_LANES - 1))) >> 1;
}

#endif
