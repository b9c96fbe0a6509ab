/* The covariance of measurements, H U D U' H'. Both ways add the same terms in the same order. */
#include "math/column_groups.h"

#ifdef HAS_VECTORS
enum { QUAD = 4, MOST_QUADS = (LEONAV_MAX_ROWS + QUAD - 1) / QUAD };
typedef double quad __attribute__((vector_size(QUAD * sizeof(double))));

/* Of four rows of H U, for each of eight columns. */
typedef quad projections[AT_ONCE];

ALWAYS static inline void sum_rows(const run_sums *rows, int length, const leonav_design *design,
                                   int sum, run_sums *total)
{
    run_sums own = {0.0f};
    for (int term = sum ? design->ends[0] : 0;
         term < design->ends[sum] && design->state[term] < length; term++)
        own += design->weight[term] * rows[design->state[term]];
    *total = own;
}

ALWAYS static inline void project_rows(const leonav_estimate *estimate, int first,
                                       const leonav_design *designs, const leonav_pick *picks,
                                       int count, projections *parts)
{
    const column_group group = group_at(estimate, first);
    run_sums rows[LONGEST_COLUMN], sums[2] = {{0.0f}};
    for (int state = 0; state < first + AT_ONCE; state++) gather_row(&group, state, &rows[state]);
    for (int row = 0; row < count; row++) {
        const leonav_design *design = &designs[picks[row].design];
        if (!row || picks[row].design != picks[row - 1].design) {
            sum_rows(rows, first + AT_ONCE, design, 0, &sums[0]);
            sum_rows(rows, first + AT_ONCE, design, 1, &sums[1]);
        }
        const run_sums whole = sums[0] + (float)picks[row].sign * sums[1];
        UNROLL(8)
        for (int index = 0; index < AT_ONCE; index++)
            parts[row / QUAD][index][row % QUAD] = whole[index];
    }
}

/* `sums` is the lower triangle, with each row in whole quads. */
ALWAYS static inline void add_columns(projections *parts, const double d[AT_ONCE], int count,
                                      quad *sums)
{
    for (int row = 0; row < count; row++) {
        double w[AT_ONCE];
        UNROLL(8)
        for (int index = 0; index < AT_ONCE; index++)
            w[index] = d[index] * parts[row / QUAD][index][row % QUAD];
        if (!row && count % 2) {
            for (int index = 0; index < AT_ONCE; index++)
                (*sums)[0] += d[index] * square(parts[0][index][0]);
            sums++;
            continue;
        }
        for (int other = 0; other <= row / QUAD; other++, sums++) {
            const quad *p = parts[other];
            *sums = *sums + ((w[0] * p[0] + w[1] * p[1]) + (w[2] * p[2] + w[3] * p[3])) +
                    ((w[4] * p[4] + w[5] * p[5]) + (w[6] * p[6] + w[7] * p[7]));
        }
    }
}

LONG_LOOPS void leonav_ud_project(const leonav_estimate *estimate, const leonav_design *designs,
                                  const leonav_pick *rows, int count, double *restrict covariance)
{
    const int quads = (count + QUAD - 1) / QUAD;
    projections parts[MOST_QUADS];
    quad sums[QUAD * MOST_QUADS * (MOST_QUADS + 1) / 2];
    memset(parts, 0, (size_t)quads * sizeof *parts);
    memset(sums, 0, (size_t)(QUAD * packed(quads, 0)) * sizeof *sums);
    for (int first = 0; first < estimate->count && count; first += AT_ONCE) {
        double d[AT_ONCE] = {0.0};
        project_rows(estimate, first, designs, rows, count, parts);
        for (int index = 0; index < AT_ONCE; index++) {
            if (first + index < estimate->count) {
                d[index] = estimate->factors[diagonal(first + index)];
                continue;
            }
            for (int other = 0; other < quads; other++)
                memset(&parts[other][index], 0, sizeof(quad));
        }
        add_columns(parts, d, count, sums);
    }
    for (int row = 0, start = 0; row < count; start += row++ / QUAD + 1)
        memcpy(&covariance[packed(row, 0)], &sums[start], (size_t)(row + 1) * sizeof(double));
}
#else
typedef float projections[AT_ONCE][LEONAV_MAX_ROWS];

static inline double weighted_sum(const double weights[AT_ONCE], projections parts, int row)
{
    return (weights[0] * parts[0][row] + weights[1] * parts[1][row]) +
           (weights[2] * parts[2][row] + weights[3] * parts[3][row]);
}

/* Adds the columns' part to two rows of the covariance, which start at `upper` and `lower`. */
static inline void add_to_rows(projections parts, const double d[AT_ONCE], int row,
                               double *restrict upper, double *restrict lower)
{
    double above[AT_ONCE], below[AT_ONCE];
    UNROLL(4)
    for (int index = 0; index < AT_ONCE; index++) {
        above[index] = d[index] * parts[index][row];
        below[index] = d[index] * parts[index][row + 1];
    }
    for (int other = 0; other <= row; other++) {
        const double first = weighted_sum(above, parts, other),
                     second = weighted_sum(below, parts, other);
        upper[other] += first;
        lower[other] += second;
    }
    lower[row + 1] += weighted_sum(below, parts, row + 1);
}

LONG_LOOPS void leonav_ud_project(const leonav_estimate *estimate, const leonav_design *designs,
                                  const leonav_pick *rows, int count, double *restrict covariance)
{
    projections parts;
    memset(covariance, 0, (size_t)packed(count, 0) * sizeof *covariance);
    for (int first = 0; first < estimate->count && count; first += AT_ONCE) {
        const column_group group = group_at(estimate, first);
        float sums[2][AT_ONCE] = {{0.0f}};
        double d[AT_ONCE];
        for (int index = 0; index < AT_ONCE; index++)
            d[index] = first + index < estimate->count ? group.columns[index][first + index] : 0.0;
        for (int row = 0; row < count; row++) {
            if (!row || rows[row].design != rows[row - 1].design) {
                project(&group, &designs[rows[row].design], 0, sums[0]);
                project(&group, &designs[rows[row].design], 1, sums[1]);
            }
            UNROLL(4)
            for (int index = 0; index < AT_ONCE; index++)
                parts[index][row] = sums[0][index] + (float)rows[row].sign * sums[1][index];
        }
        for (int index = 0; index < AT_ONCE && count % 2; index++)
            covariance[0] += d[index] * square(parts[index][0]);
        for (int row = count % 2; row < count; row += 2)
            add_to_rows(parts, d, row, &covariance[packed(row, 0)],
                        &covariance[packed(row + 1, 0)]);
    }
}
#endif
