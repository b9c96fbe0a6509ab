/* A design's sums of several columns of U at once, so that they do not wait for each other. */
#ifndef LEONAV_COLUMN_GROUPS_H
#define LEONAV_COLUMN_GROUPS_H

#include <stddef.h>

#include "math/runs.h"
#include "math/ud.h"

#ifdef HAS_VECTORS
enum { AT_ONCE = RUN };

/* Eight lanes give eight columns one length, with zeros below the diagonal. Those past the last
 * state hold leftovers, and their sums are not to be used. */
typedef struct {
    int first;
    const float *columns;
} column_group;

static inline column_group group_at(const leonav_estimate *estimate, int first)
{
    const column_group group = {first, &estimate->factors[column_start(first)]};
    return group;
}

/* Their entries of U in the row of `state`, down to the last one's diagonal. */
ALWAYS static inline void gather_row(const column_group *group, int state, run_sums *row)
{
    typedef int32_t run_mask __attribute__((vector_size(sizeof(run_sums))));
    const run_sums places = {0, 1, 2, 3, 4, 5, 6, 7}, ones = {1, 1, 1, 1, 1, 1, 1, 1};
    const ptrdiff_t step = group->first + AT_ONCE;
    const float *left = &group->columns[state], *right = left + 4 * step;
    const run_sums entries = {left[0],  left[step],  left[2 * step],  left[3 * step],
                              right[0], right[step], right[2 * step], right[3 * step]};
    *row = entries;
    if (state < group->first) return;
    const run_mask holds_d = places == (float)(state - group->first);
    *row = (run_sums)(((run_mask)entries & ~holds_d) | ((run_mask)ones & holds_d));
}

ALWAYS static inline void project(const column_group *group, const leonav_design *design, int sum,
                                  float parts[AT_ONCE])
{
    run_sums sums = {0.0f}, row;
    for (int term = sum ? design->ends[0] : 0;
         term < design->ends[sum] && design->state[term] < group->first + AT_ONCE; term++) {
        gather_row(group, design->state[term], &row);
        sums += design->weight[term] * row;
    }
    memcpy(parts, &sums, sizeof sums);
}
#else
enum { AT_ONCE = 4 };

typedef struct {
    int first;
    const float *columns[AT_ONCE]; /* past the last state, that one's again */
    int states[AT_ONCE];
} column_group;

static inline column_group group_at(const leonav_estimate *estimate, int first)
{
    column_group group;
    group.first = first;
    UNROLL(4)
    for (int index = 0; index < AT_ONCE; index++) {
        const int state = first + index < estimate->count ? first + index : estimate->count - 1;
        group.states[index] = state;
        group.columns[index] = &estimate->factors[column_start(state)];
    }
    return group;
}

/* One of a design's sums, of those columns. A column ends at its own state. */
static inline void project(const column_group *group, const leonav_design *design, int sum,
                           float parts[AT_ONCE])
{
    const float *c0 = group->columns[0], *c1 = group->columns[1], *c2 = group->columns[2],
                *c3 = group->columns[3];
    const int end = design->ends[sum], first = group->first;
    float a = 0.0f, b = 0.0f, c = 0.0f, d = 0.0f;
    int term = sum ? design->ends[0] : 0;
    for (; term < end && design->state[term] < first; term++) {
        const int state = design->state[term];
        const float weight = design->weight[term];
        a += weight * c0[state];
        b += weight * c1[state];
        c += weight * c2[state];
        d += weight * c3[state];
    }
    for (; term < end && design->state[term] <= group->states[3]; term++) {
        const int state = design->state[term];
        const float weight = design->weight[term];
        a += weight * entry_of(c0, first, state);
        b += weight * entry_of(c1, group->states[1], state);
        c += weight * entry_of(c2, group->states[2], state);
        d += weight * entry_of(c3, group->states[3], state);
    }
    parts[0] = a;
    parts[1] = b;
    parts[2] = c;
    parts[3] = d;
}
#endif

#endif
