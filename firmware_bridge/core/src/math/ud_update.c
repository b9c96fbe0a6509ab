/* Measurements against U D U': their covariance, and the update (Bierman, 1977). */
#include "math/tiles.h"
#include "math/ud.h"

/* Columns that are projected together, so that their sums do not wait for each other. */
enum { FOUR = 4, AT_ONCE = HAS_VECTORS ? RUN : FOUR };

#if HAS_VECTORS
/* Eight lanes give eight columns one length, with zeros below the diagonal. So a row of them is a
 * vector. Those past the last state hold leftovers, and their parts are not to be used. */
typedef struct {
    int first;
    const float *columns;
} column_group;

typedef int32_t run_mask __attribute__((vector_size(sizeof(run_sums))));

static inline column_group group_at(const leonav_estimate *estimate, int first)
{
    const column_group group = {first, &estimate->factors[column_start(first)]};
    return group;
}

/* One of a design's sums, of those columns. */
ALWAYS static inline void project(const column_group *group, const leonav_design *design, int sum,
                                  float *restrict parts)
{
    const int end = design->ends[sum], first = group->first, length = first + AT_ONCE;
    const run_sums places = {0, 1, 2, 3, 4, 5, 6, 7}, ones = {1, 1, 1, 1, 1, 1, 1, 1};
    run_sums sums = {0.0f};
    for (int term = sum ? design->ends[0] : 0; term < end; term++) {
        const int state = design->state[term];
        if (state >= length) break;
        const float *near = &group->columns[state], *far = near + FOUR * length;
        run_sums row = {near[0], near[length], near[2 * length], near[3 * length],
                        far[0],  far[length],  far[2 * length],  far[3 * length]};
        if (state >= first) { /* where D stands for U's 1 */
            const run_mask is_diagonal = places == (float)(state - first);
            row = (run_sums)(((run_mask)row & ~is_diagonal) | ((run_mask)ones & is_diagonal));
        }
        sums += design->weight[term] * row;
    }
    memcpy(parts, &sums, sizeof sums);
}
#else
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

void leonav_ud_sums(const leonav_estimate *estimate, const leonav_design *design, double sums[2])
{
    for (int sum = 0, term = 0; sum < 2; sum++) {
        double total = 0.0;
        for (; term < design->ends[sum]; term++)
            total += design->weight[term] * estimate->x[design->state[term]];
        sums[sum] = total;
    }
}

/* One row's way through the columns of U. */
typedef struct {
    double variance, inverse; /* of its innovation, so far */
} sweep;

/* Returns the column's share in the row's gain, which is kept divided by that variance. */
static inline double enter_column(double part, double *d, sweep *row)
{
    const double earlier_variance = row->variance, spread = *d * part;
    row->variance += spread * part;
    row->inverse = 1.0 / row->variance;
    *d *= earlier_variance * row->inverse;
    return spread * row->inverse;
}

/* The second row needs of a column only what the first leaves in it, and its product with that
 * can be had beforehand. So both go through U in one pass. */
LONG_LOOPS void leonav_ud_update(leonav_estimate *estimate, const leonav_measurement *measurement,
                                 leonav_gains *gains)
{
    static const leonav_row no_row = {{0.0, 0.0}, 0.0, 1.0};
    const leonav_row one = measurement->rows[0];
    const leonav_row other = measurement->count > 1 ? measurement->rows[1] : no_row;
    const int count = estimate->count;
    sweep first = {one.variance, 1.0 / one.variance};
    sweep second = {other.variance, 1.0 / other.variance};
    double overlap = 0.0; /* of the second row with the first's gain */
    float parts[2][LEONAV_MAX_STATES + AT_ONCE];
    for (int state = 0; state < count; state += AT_ONCE) {
        const column_group group = group_at(estimate, state);
        project(&group, &measurement->design, 0, &parts[0][state]);
        project(&group, &measurement->design, 1, &parts[1][state]);
    }
    for (int row = 0; row < 2; row++)
        memset(gains->rows[row], 0, (size_t)in_whole_lanes(count) * sizeof(float));
    leonav_rotations tile = {{estimate->factors, estimate->factors, estimate->factors,
                              estimate->factors, estimate->factors},
                             {gains->rows[0], gains->rows[1]},
                             {0},
                             {{0.0f}},
                             {{0.0f}}};
    /* The tile that is not full takes the shortest columns. */
    int index = TILE_WIDE - 1 - (count - 1) % TILE_WIDE;
    float *column = estimate->factors;
    for (int state = 0; state < count; column += column_length(state++)) {
        const double own = one.mix[0] * parts[0][state] + one.mix[1] * parts[1][state];
        const double part =
            other.mix[0] * parts[0][state] + other.mix[1] * parts[1][state] - own * overlap;
        tile.wide[index] = column;
        double d = column[state];
        const double share = enter_column(own, &d, &first);
        overlap += share * part;
        tile.to_wide[index][0] = (float)-own;
        tile.to_wide[index][1] = (float)-part;
        tile.to_narrow[index][0] = (float)share;
        tile.to_narrow[index][1] = (float)enter_column(part, &d, &second);
        tile.lengths[index] = column_length(state);
        column[state] = 1.0f;
        parts[0][state] = (float)d; /* it waits there until U is done */
        if (++index < TILE_WIDE) continue;
        leonav_rotate(&tile);
        index = 0;
    }
    column = estimate->factors;
    for (int state = 0; state < count; column += column_length(state++))
        column[state] = parts[0][state];

    double sums[2];
    leonav_ud_sums(estimate, &measurement->design, sums);
    const double innovations[2] = {innovation_of(&one, sums), innovation_of(&other, sums)};
    const double whitening[3] = {sqrt(first.inverse), -overlap * sqrt(second.inverse),
                                 measurement->count > 1 ? sqrt(second.inverse) : 0.0};
    for (int entry = 0; entry < 3; entry++) gains->whitening[entry] = (float)whitening[entry];
    gains->whitened[0] = (float)(whitening[0] * innovations[0]);
    gains->whitened[1] = (float)(whitening[1] * innovations[0] + whitening[2] * innovations[1]);
    for (int state = 0; state < count; state++) {
        const double later = gains->rows[1][state];
        const double earlier = gains->rows[0][state] - later * overlap;
        estimate->x[state] += earlier * innovations[0] + later * innovations[1];
        gains->rows[0][state] = (float)earlier;
    }
}

typedef float projection[LEONAV_MAX_ROWS]; /* of one column */

static inline double weighted_sum(const double weights[FOUR], projection *parts, int row)
{
    return (weights[0] * parts[0][row] + weights[1] * parts[1][row]) +
           (weights[2] * parts[2][row] + weights[3] * parts[3][row]);
}

/* Adds four columns' part to two rows of the covariance, which start at `upper` and `lower`. */
static inline void add_to_rows(projection *parts, const double d[FOUR], int row,
                               double *restrict upper, double *restrict lower)
{
    double above[FOUR], below[FOUR];
    UNROLL(4)
    for (int index = 0; index < FOUR; index++) {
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

ALWAYS static inline void add_four_columns(const leonav_estimate *estimate, int first,
                                           projection *parts, int count, double *covariance)
{
    double d[FOUR];
    for (int index = 0; index < FOUR; index++) {
        const int is_state = first + index < estimate->count;
        d[index] = is_state ? estimate->factors[diagonal(first + index)] : 0.0;
        if (!is_state) memset(parts[index], 0, (size_t)count * sizeof(float));
    }
    for (int index = 0; index < FOUR && count % 2; index++)
        covariance[0] += d[index] * square(parts[index][0]);
    for (int row = count % 2; row < count; row += 2)
        add_to_rows(parts, d, row, &covariance[packed(row, 0)], &covariance[packed(row + 1, 0)]);
}

LONG_LOOPS void leonav_ud_project(const leonav_estimate *estimate, const leonav_design *designs,
                                  const leonav_pick *rows, int count, double *restrict covariance)
{
    projection parts[AT_ONCE];
    memset(covariance, 0, (size_t)packed(count, 0) * sizeof *covariance);
    for (int first = 0; first < estimate->count && count; first += AT_ONCE) {
        const column_group group = group_at(estimate, first);
        float sums[2][AT_ONCE] = {{0.0f}};
        for (int row = 0; row < count; row++) {
            if (!row || rows[row].design != rows[row - 1].design) {
                project(&group, &designs[rows[row].design], 0, sums[0]);
                project(&group, &designs[rows[row].design], 1, sums[1]);
            }
            UNROLL(8)
            for (int index = 0; index < AT_ONCE; index++)
                parts[index][row] = sums[0][index] + (float)rows[row].sign * sums[1][index];
        }
        for (int index = 0; index < AT_ONCE && first + index < estimate->count; index += FOUR)
            add_four_columns(estimate, first + index, &parts[index], count, covariance);
    }
}
