/* Eight sums that stay in registers: one vector on a host whose compiler has such a type, and
 * eight floats elsewhere. The numbers are the same. */
#ifndef LEONAV_RUNS_H
#define LEONAV_RUNS_H

#include "leonav.h"
#include "math/algebra.h"

enum { RUN = 8 };

#if defined(LEONAV_HOST) && LEONAV_LANES == 8 && defined(__GNUC__)
#define HAS_VECTORS 1
typedef float run_sums __attribute__((vector_size(RUN * sizeof(float))));

/* A loop over a run becomes one instruction only if it is left whole. */
#define OVER_A_RUN UNROLL(1)
#define OVER_RUNS UNROLL(4)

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
#define HAS_VECTORS 0
typedef float run_sums[RUN];

#define OVER_A_RUN UNROLL(8)
#define OVER_RUNS

static inline void add_run(float factor, const float *restrict from, run_sums *restrict sums)
{
    OVER_A_RUN
    for (int index = 0; index < RUN; index++) (*sums)[index] += factor * from[index];
}

static inline void copy_run(float factor, const void *from, float *to)
{
    OVER_A_RUN
    for (int index = 0; index < RUN; index++) to[index] = factor * ((const float *)from)[index];
}
#endif

#endif
