/* The measurement update of U D U' (Bierman, 1977). */
#include "math/column_groups.h"
#include "math/tiles.h"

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
