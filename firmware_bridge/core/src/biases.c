/* Carries the effect of biased ranges through the filter's history, at a fixed cost.
 *
 * A column holds what one metre of bias on one satellite, over one stretch of time, has done to
 * every state. It goes through each time update and each measurement update as an error would. When
 * the stretch ends the column is retired, and lives on. Retired columns are merged to keep their
 * number fixed: the weakest joins the one most like it, with the sign that adds, and their summed
 * length is kept. */
#include "stages.h"

/* In an orbit, an error of the velocity soon is one of the position this many times as large. */
#define VELOCITY_REACH_S 900.0

/* The number of columns follows the satellites in view, and not the build, so that every build with
 * enough channels gives the same levels. */
#define FEWEST_COLUMNS 24
#define FEWEST_RETIRED 8
#define RETIRED_AMONG_MANY 16 /* with more satellites than the fewest columns serve */

typedef float effect_row[LEONAV_MAX_BIASES];

static double likeness(const leonav_filter *filter, int first, int second)
{
    double sum = 0.0;
    for (int state = 0; state < (filter->has_orbit ? EMPIRICAL : VELOCITY); state++) {
        const float *row = filter->biases.effects[state];
        sum += (double)row[first] * (double)row[second] *
               (state < VELOCITY ? 1.0 : square(VELOCITY_REACH_S));
    }
    return sum;
}

static void merge(leonav_filter *filter, int gone, int kept, const double *lengths)
{
    leonav_biases *biases = &filter->biases;
    leonav_overbounds *bounds = &filter->overbounds;
    const double overlap = likeness(filter, gone, kept),
                 sum = lengths[gone] + lengths[kept] + 1e-30;
    const double shares[2] = {lengths[gone] / sum, lengths[kept] / sum};
    const float stretch = (float)(sum / sqrt(square(lengths[gone]) + square(lengths[kept]) +
                                             2.0 * fabs(overlap) + 1e-60));
    const int last = --biases->count;
    for (int state = 0; state < filter->estimate.count; state++) {
        float *row = biases->effects[state];
        row[kept] = stretch * (row[kept] + (overlap < 0.0 ? -row[gone] : row[gone]));
        row[gone] = row[last];
    }
    bounds->bias_m[kept] =
        (float)(shares[0] * bounds->bias_m[gone] + shares[1] * bounds->bias_m[kept]);
    bounds->variance_m2[kept] = (float)(square(shares[0]) * bounds->variance_m2[gone] +
                                        square(shares[1]) * bounds->variance_m2[kept]);
    bounds->bias_m[gone] = bounds->bias_m[last];
    bounds->variance_m2[gone] = bounds->variance_m2[last];
    biases->satellites[gone] = biases->satellites[last];
    biases->ages_s[gone] = biases->ages_s[last];
}

/* One that has only just retired has yet to show what it leaves behind. */
static int may_merge(const leonav_biases *biases, int column, int even_the_latest)
{
    return !biases->satellites[column] && (even_the_latest || !(biases->ages_s[column] < 0.0f));
}

/* Of at least two that are retired. */
static void merge_weakest(leonav_filter *filter)
{
    const leonav_biases *biases = &filter->biases;
    double lengths[LEONAV_MAX_BIASES], best = -1.0;
    int weakest = -1, partner = -1, settled = 0;
    for (int column = 0; column < biases->count; column++) settled += may_merge(biases, column, 0);
    const int even_the_latest = settled <= FEWEST_RETIRED / 2;
    for (int column = 0; column < biases->count; column++) {
        if (!may_merge(biases, column, even_the_latest)) continue;
        lengths[column] = sqrt(likeness(filter, column, column));
        if (weakest < 0 || lengths[column] < lengths[weakest]) weakest = column;
    }
    for (int column = 0; column < biases->count; column++) {
        if (!may_merge(biases, column, even_the_latest) || column == weakest) continue;
        const double alike = fabs(likeness(filter, weakest, column)) / (lengths[column] + 1e-30);
        if (partner < 0 || alike > best) {
            best = alike;
            partner = column;
        }
    }
    merge(filter, weakest, partner, lengths);
}

static int column_of(const leonav_biases *biases, int32_t satellite)
{
    for (int column = 0; column < biases->count; column++) {
        if (biases->satellites[column] == satellite) return column;
    }
    return -1;
}

static void open_column(leonav_filter *filter, const leonav_channel *channel)
{
    leonav_biases *biases = &filter->biases;
    const int column = biases->count++;
    for (int state = 0; state < filter->estimate.count; state++)
        biases->effects[state][column] = 0.0f;
    biases->satellites[column] = channel->satellite;
    biases->ages_s[column] = 0.0;
    leonav_set_overbound(filter, channel, column);
}

/* Before the time update: each satellite in view gets a column, and the others retire. */
void leonav_renew_biases(leonav_filter *filter)
{
    leonav_biases *biases = &filter->biases;
    unsigned char is_live[LEONAV_MAX_BIASES] = {0};
    int visible = 0, live = 0;
    if (!filter->estimate.count) biases->count = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        const int column = column_of(biases, channel->satellite);
        visible += channel->sight.visible;
        if (column < 0 || !channel->sight.visible || !channel->has_states) continue;
        biases->ages_s[column] += (float)filter->interval_s;
        is_live[column] = biases->ages_s[column] < (channel->sight.source == LEONAV_PRECISE
                                                        ? filter->config.precise_bias_time_s
                                                        : filter->config.broadcast_bias_time_s);
    }
    for (int column = 0; column < biases->count; column++) {
        live += is_live[column];
        if (is_live[column]) continue;
        biases->ages_s[column] = biases->satellites[column] ? -1.0f : 0.0f;
        biases->satellites[column] = 0;
    }
    const int room = FEWEST_COLUMNS - visible;
    while (biases->count - live > (room >= FEWEST_RETIRED ? room : RETIRED_AMONG_MANY))
        merge_weakest(filter);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->sight.visible && column_of(biases, channel->satellite) < 0)
            open_column(filter, channel);
    }
}

LONG_LOOPS void leonav_couple_biases(const leonav_coupling *coupling, int count, float *effects)
{
    effect_row carried[DRAG_FACTOR] = {{0.0f}};
    for (int state = 0; state < DRAG_FACTOR; state++) {
        for (int other = 0; other < ANTENNA_ERROR; other++) {
            const float factor = (float)coupling->matrix[state][other];
            const float *old = &effects[other * LEONAV_MAX_BIASES];
            for (int column = 0; column < in_whole_lanes(count) && factor != 0.0f; column++)
                carried[state][column] += factor * old[column];
        }
    }
    memcpy(effects, carried, sizeof carried);
}

static inline void copy_row(effect_row *rows, int from, int to, float factor, int count)
{
    float *copy = rows[to];
    if (from != to) memcpy(copy, rows[from], (size_t)count * sizeof *copy);
    for (int column = 0; column < count; column++) copy[column] *= factor;
}

/* Sources rise, so rows that move up go first from the top, then the others from the bottom. */
LONG_LOOPS void leonav_predict_biases(leonav_filter *filter, const leonav_transition *plan)
{
    effect_row *rows = filter->biases.effects;
    const int count = in_whole_lanes(filter->biases.count);
    for (int state = 0; state < filter->estimate.count; state++) {
        if (plan[state].source >= state)
            copy_row(rows, plan[state].source, state, plan[state].scale, count);
    }
    for (int state = filter->estimate.count - 1; state >= 0; state--) {
        if (plan[state].source < 0) {
            memset(rows[state], 0, (size_t)count * sizeof(float));
        } else if (plan[state].source < state) {
            copy_row(rows, plan[state].source, state, plan[state].scale, count);
        }
    }
}

LONG_LOOPS void leonav_update_biases(leonav_filter *filter, const leonav_measurement *measurement,
                                     const leonav_gains *gains)
{
    leonav_biases *biases = &filter->biases;
    const leonav_design *design = &measurement->design;
    const int count = in_whole_lanes(biases->count);
    const int own = measurement->satellite ? column_of(biases, measurement->satellite) : -1;
    effect_row misfits[2] = {{0.0f}}, innovations[2];
    if (own >= 0) misfits[0][own] = 1.0f;
    for (int term = 0; term < design->ends[1]; term++) {
        const float weight = design->weight[term], *effects = biases->effects[design->state[term]];
        float *misfit = misfits[term >= design->ends[0]];
        for (int column = 0; column < count; column++) misfit[column] -= weight * effects[column];
    }
    for (int row = 0; row < 2; row++) {
        const double *mix = measurement->rows[row < measurement->count ? row : 0].mix;
        for (int column = 0; column < count; column++) {
            innovations[row][column] =
                (float)mix[0] * misfits[0][column] + (float)mix[1] * misfits[1][column];
        }
    }
    for (int state = 0; state < filter->estimate.count; state++) {
        const float first = gains->rows[0][state], second = gains->rows[1][state];
        float *effects = biases->effects[state];
        for (int column = 0; column < count; column++)
            effects[column] += first * innovations[0][column] + second * innovations[1][column];
    }
}
