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
    bounds->bias_m[kept] = shares[0] * bounds->bias_m[gone] + shares[1] * bounds->bias_m[kept];
    bounds->variance_m2[kept] = square(shares[0]) * bounds->variance_m2[gone] +
                                square(shares[1]) * bounds->variance_m2[kept];
    bounds->bias_m[gone] = bounds->bias_m[last];
    bounds->variance_m2[gone] = bounds->variance_m2[last];
    biases->satellites[gone] = biases->satellites[last];
    biases->ages_s[gone] = biases->ages_s[last];
}

static void merge_weakest(leonav_filter *filter)
{
    const leonav_biases *biases = &filter->biases;
    double lengths[LEONAV_MAX_BIASES], best = -1.0;
    int weakest = -1, partner = -1;
    for (int column = 0; column < biases->count; column++) {
        if (biases->satellites[column]) continue;
        lengths[column] = sqrt(likeness(filter, column, column));
        if (weakest < 0 || lengths[column] < lengths[weakest]) weakest = column;
    }
    for (int column = 0; column < biases->count; column++) {
        if (biases->satellites[column] || column == weakest) continue;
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
    if (biases->count == LEONAV_MAX_BIASES) merge_weakest(filter);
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
    int retired = 0;
    if (!filter->estimate.count) biases->count = 0;
    for (int column = 0; column < biases->count; column++) retired += !biases->satellites[column];
    /* Those retired at the last epoch have by now shown what they leave behind. */
    for (; retired > LEONAV_RETIRED_BIASES; retired--) merge_weakest(filter);

    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        const int column = column_of(biases, channel->satellite);
        if (column < 0 || !channel->sight.visible || !channel->has_states) continue;
        biases->ages_s[column] += filter->interval_s;
        is_live[column] = biases->ages_s[column] < (channel->sight.source == LEONAV_PRECISE
                                                        ? filter->config.precise_bias_time_s
                                                        : filter->config.broadcast_bias_time_s);
    }
    for (int column = 0; column < biases->count; column++) {
        if (!is_live[column]) biases->satellites[column] = 0;
    }
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (channel->sight.visible && column_of(biases, channel->satellite) < 0)
            open_column(filter, channel);
    }
}

void leonav_couple_biases(const leonav_coupling *coupling, int count, float *effects)
{
    for (int column = 0; column < count; column++) {
        double old[ORBIT_STATES];
        for (int state = 0; state < ORBIT_STATES; state++)
            old[state] = (double)effects[state * LEONAV_MAX_BIASES + column];
        for (int state = 0; state < DRAG_FACTOR; state++) {
            double sum = 0.0;
            for (int other = 0; other < ANTENNA_ERROR; other++)
                sum += coupling->matrix[state][other] * old[other];
            effects[state * LEONAV_MAX_BIASES + column] = (float)sum;
        }
    }
}

static void copy_row(effect_row *rows, int from, int to, double factor, int count)
{
    for (int column = 0; column < count; column++)
        rows[to][column] = (float)factor * rows[from][column];
}

/* Sources rise, so rows that move up go first from the top, then the others from the bottom. */
void leonav_predict_biases(leonav_filter *filter)
{
    const leonav_transition *plan = filter->transition;
    effect_row *rows = filter->biases.effects;
    const int count = filter->biases.count;
    for (int state = 0; state < filter->transition_count; state++) {
        if (plan[state].source >= state)
            copy_row(rows, plan[state].source, state, plan[state].scale, count);
    }
    for (int state = filter->transition_count - 1; state >= 0; state--) {
        if (plan[state].source < 0) {
            memset(rows[state], 0, (size_t)count * sizeof(float));
        } else if (plan[state].source < state) {
            copy_row(rows, plan[state].source, state, plan[state].scale, count);
        }
    }
}

LONG_LOOPS void leonav_update_biases(leonav_filter *filter, const leonav_row *row,
                                     const double *gain)
{
    leonav_biases *biases = &filter->biases;
    const int count = biases->count, own = row->satellite ? column_of(biases, row->satellite) : -1;
    effect_row innovations;
    for (int column = 0; column < count; column++) innovations[column] = 0.0f;
    if (own >= 0) innovations[own] = (float)row->range_share;
    for (int term = 0; term < row->terms; term++) {
        const float weight = (float)row->weight[term], *effects = biases->effects[row->state[term]];
        for (int column = 0; column < count; column++)
            innovations[column] -= weight * effects[column];
    }
    for (int state = 0; state < filter->estimate.count; state++) {
        const float own_gain = (float)gain[state];
        float *effects = biases->effects[state];
        for (int column = 0; column < count; column++)
            effects[column] += own_gain * innovations[column];
    }
}
