/* Eight sums that stay in registers: one vector on a host whose compiler has such a type, and
 * eight floats elsewhere. The numbers are the same. */
#ifndef LEONAV_RUNS_H
#define LEONAV_RUNS_H

#include "leonav.h"
#include "math/algebra.h"

enum { RUN = 8 };

#if defined(LEONAV_HOST) && LEONAV_LANES == 8 && defined(__GNUC__)
#define HAS_VECTORS
typedef float run_sums __attribute__((vector_size(RUN * sizeof(float))));

/* How far loops are unrolled. One over a run becomes one instruction only if it is left whole. */
enum { WITHIN_A_RUN = 1, ACROSS_RUNS = 4 };

ALWAYS static inline void add_run(float factor, const float *from, run_sums *sums)
{
    run_sums run;
    memcpy(&run, from, sizeof run);
    *sums += factor * run;
}

ALWAYS static inline void copy_run(float factor, const void *from, float *to)
{
    run_sums run;
    memcpy(&run, from, sizeof run);
    run *= factor;
    memcpy(to, &run, sizeof run);
}
#else
typedef float run_sums[RUN];

enum { WITHIN_A_RUN = RUN, ACROSS_RUNS = 1 };

static inline void add_run(float factor, const float *restrict from, run_sums *restrict sums)
{
    UNROLL(WITHIN_A_RUN)
    for (int index = 0; index < RUN; index++) (*sums)[index] += factor * from[index];
}

static inline void copy_run(float factor, const void *from, float *to)
{
    UNROLL(WITHIN_A_RUN)
    for (int index = 0; index < RUN; index++) to[index] = factor * ((const float *)from)[index];
}
#endif

#endif
