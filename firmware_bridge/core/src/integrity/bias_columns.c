/* Chooses the columns of the sensitivity matrix S, and keeps their number fixed.
 *
 * A column stands for a bias on one satellite over one stretch of time. Either sign is possible, so
 * its effect is a line segment, and all together make a zonotope. The faintest of those that have
 * ended are enclosed in one ellipsoid (Schweppe, 1968), whose axes are the first columns. A linear
 * filter maps an ellipsoid on to an ellipsoid, so it encloses them from then on. */
#include "integrity/integrity.h"

enum { GRAM_SIZE = LARGEST_PACKED * (LARGEST_PACKED + 1) / 2 };

/* The inner products of the first axes, packed. They follow the axes through the rounds of an
 * epoch, since finding them anew would be most of its work. */
typedef struct {
    int count;
    double products[GRAM_SIZE];
} gram_matrix;

static void scale_gram(gram_matrix *gram, float factor)
{
    for (int entry = 0; entry < packed(gram->count, 0); entry++)
        gram->products[entry] *= square(factor);
}

/* Each state counts in units of its own sigma, and those of the orbit most. */
static void find_metric(const leonav_estimator *estimator, const double *variances,
                        double motion_weight, float *weights)
{
    for (int state = 0; state < estimator->estimate.count; state++) {
        double weight = estimator->has_orbit && state < ORBIT_STATES ? PARAMETER_WEIGHT : 1.0;
        if (state < (estimator->has_orbit ? EMPIRICAL : VELOCITY)) weight = motion_weight;
        weights[state] = (float)(weight / variances[state]);
    }
}

static double inner_product(const leonav_estimator *estimator, const float *weights, int first,
                            int second)
{
    double sum = 0.0;
    for (int state = 0; state < estimator->estimate.count; state++) {
        const float *row = estimator->sensitivity.effects[state];
        sum += (double)weights[state] * row[first] * row[second];
    }
    return sum;
}

static void swap_columns(leonav_overbounds *bounds, leonav_estimator *estimator, int one, int other)
{
#define SWAP(type, array)                                                                          \
    {                                                                                              \
        const type kept = (array)[one];                                                            \
        (array)[one] = (array)[other];                                                             \
        (array)[other] = kept;                                                                     \
    }
    leonav_sensitivity *sensitivity = &estimator->sensitivity;
    for (int state = 0; state < estimator->estimate.count; state++)
        SWAP(float, sensitivity->effects[state])
    SWAP(int16_t, sensitivity->satellites)
    SWAP(float, sensitivity->ages_s)
    SWAP(float, bounds->bias_m)
    SWAP(float, bounds->variance_m2)
}

/* By Cauchy and Schwarz, an ellipsoid Q and a segment c lie within Q / (1 - a) + c c' / a for any
 * share a. The one taken gives the smallest trace. The axes share a bias and a variance. */
static void enclose(leonav_overbounds *bounds, leonav_estimator *estimator, const float *weights,
                    int column, gram_matrix *gram)
{
    const int added = bounds->axes++;
    swap_columns(bounds, estimator, column, added);
    const double size_m = bounds->bias_m[added] + sqrt(bounds->variance_m2[added]) + 1e-9;
    double squares = 0.0;
    for (int axis = 0; axis < added; axis++)
        squares += inner_product(estimator, weights, axis, axis);
    const double length = size_m * sqrt(inner_product(estimator, weights, added, added));
    const double share = clamp(length / (length + sqrt(squares) + 1e-30), 1e-6, 1.0 - 1e-6);
    const float factors[2] = {(float)(1.0 / sqrt(1.0 - share)), (float)(size_m / sqrt(share))};
    for (int state = 0; state < estimator->estimate.count; state++) {
        for (int axis = 0; axis <= added; axis++)
            estimator->sensitivity.effects[state][axis] *= factors[axis == added];
    }
    scale_gram(gram, factors[0]);
    const double bias = larger(bounds->bias_m[added] / size_m, added ? bounds->bias_m[0] : 0.0);
    const double variance = square(share / size_m) * bounds->variance_m2[added] +
                            (added ? square(1.0 - share) * bounds->variance_m2[0] : 0.0);
    for (int axis = 0; axis <= added; axis++) {
        bounds->bias_m[axis] = (float)bias;
        bounds->variance_m2[axis] = (float)variance;
    }
}

static void extend_gram(const leonav_estimator *estimator, const float *weights, int count,
                        gram_matrix *gram)
{
    for (; gram->count < count; gram->count++) {
        for (int other = 0; other <= gram->count; other++)
            gram->products[packed(gram->count, other)] =
                inner_product(estimator, weights, gram->count, other);
    }
}

/* As the axes change by the reflection I - mirror mirror' / |its last entry|. */
static void reflect_gram(const double *mirror, gram_matrix *gram)
{
    const double factor = 1.0 / fabs(mirror[gram->count - 1]);
    double image[LARGEST_PACKED], along = 0.0;
    leonav_multiply_packed(gram->products, mirror, gram->count, image);
    for (int axis = 0; axis < gram->count; axis++)
        along += 0.5 * factor * mirror[axis] * image[axis];
    for (int row = 0, entry = 0; row < gram->count; row++) {
        image[row] = factor * (image[row] - along * mirror[row]);
        for (int other = 0; other <= row; other++)
            gram->products[entry++] -= mirror[row] * image[other] + image[row] * mirror[other];
    }
}

/* The unit combination of the first axes that is shortest, by inverse iteration. */
static void find_thinnest(const gram_matrix *gram, double *direction)
{
    const int count = gram->count;
    double inverse[GRAM_SIZE], next[LARGEST_PACKED], squares = 1e-30;
    memcpy(inverse, gram->products, (size_t)packed(count, 0) * sizeof *inverse);
    for (int axis = 0; axis < count; axis++) {
        squares += inverse[packed(axis, axis)];
        direction[axis] = axis == count - 1;
    }
    for (int axis = 0; axis < count; axis++) inverse[packed(axis, axis)] += GRAM_FLOOR * squares;
    if (!leonav_invert_packed(inverse, count)) return;
    for (int iteration = 0; iteration < INVERSE_ITERATIONS; iteration++) {
        leonav_multiply_packed(inverse, direction, count, next);
        squares = 0.0;
        for (int axis = 0; axis < count; axis++) squares += square(next[axis]);
        for (int axis = 0; axis < count; axis++) direction[axis] = next[axis] / sqrt(squares);
    }
}

/* A Householder reflection of the columns leaves the ellipsoid as it is, and makes its thinnest
 * axis the last. That one goes, and the others grow by its length. */
static void drop_thinnest_axis(leonav_overbounds *bounds, leonav_estimator *estimator,
                               const float *weights, gram_matrix *gram)
{
    double mirror[LARGEST_PACKED] = {0.0}, squares = 1e-30;
    const int count = bounds->axes < LARGEST_PACKED ? bounds->axes : LARGEST_PACKED,
              last = count - 1;
    extend_gram(estimator, weights, count, gram);
    find_thinnest(gram, mirror);
    mirror[last] += mirror[last] < 0.0 ? -1.0 : 1.0;
    reflect_gram(mirror, gram);
    gram->count = last;
    for (int state = 0; state < estimator->estimate.count; state++) {
        float *row = estimator->sensitivity.effects[state];
        double part = 0.0;
        for (int axis = 0; axis < count; axis++) part += mirror[axis] * row[axis];
        part /= fabs(mirror[last]);
        for (int axis = 0; axis < count; axis++) row[axis] -= (float)(part * mirror[axis]);
    }
    swap_columns(bounds, estimator, last, --bounds->axes);
    for (int axis = 0; axis < bounds->axes; axis++)
        squares += axis < last ? fabs(gram->products[packed(axis, axis)])
                               : inner_product(estimator, weights, axis, axis);
    const double growth =
        1.0 + sqrt(inner_product(estimator, weights, bounds->axes, bounds->axes) / squares);
    scale_gram(gram, (float)growth);
    for (int state = 0; state < estimator->estimate.count; state++) {
        for (int axis = 0; axis < bounds->axes; axis++)
            estimator->sensitivity.effects[state][axis] *= (float)growth;
    }
    swap_columns(bounds, estimator, bounds->axes, --estimator->sensitivity.count);
}

/* Of the ended columns. One that has only just ended has yet to show what it leaves behind. */
static int faintest(const leonav_overbounds *bounds, const leonav_estimator *estimator,
                    const float *weights)
{
    const leonav_sensitivity *sensitivity = &estimator->sensitivity;
    int found = -1;
    double least = 0.0;
    for (int column = bounds->axes; column < sensitivity->count; column++) {
        if (sensitivity->satellites[column]) continue;
        const double size = inner_product(estimator, weights, column, column) /
                            (sensitivity->ages_s[column] + 1e-3);
        if (found >= 0 && !(size < least)) continue;
        found = column;
        least = size;
    }
    return found;
}

/* Until the ellipsoid's axes and the `ended` columns together are no more than `room`. */
static void make_room(leonav_overbounds *bounds, leonav_estimator *estimator, int ended, int room)
{
    const int most_axes = room < MOST_AXES ? room : MOST_AXES;
    double variances[LEONAV_MAX_STATES];
    float weights[LEONAV_MAX_STATES];
    gram_matrix gram;
    if (bounds->axes + ended <= room) return;
    gram.count = 0;
    leonav_ud_variances(&estimator->estimate, variances);
    while (bounds->axes + ended > room) {
        if (bounds->axes > most_axes || !ended) {
            find_metric(estimator, variances, DROPPING_WEIGHT, weights);
            drop_thinnest_axis(bounds, estimator, weights, &gram);
        } else {
            find_metric(estimator, variances, ENCLOSING_WEIGHT, weights);
            enclose(bounds, estimator, weights, faintest(bounds, estimator, weights), &gram);
            ended--;
        }
    }
}

static int has_ended(const leonav_config *config, const leonav_inputs *inputs,
                     const leonav_channel *channel, double age_s, double bias_m)
{
    if (!channel || !channel->los.visible || !channel->has_states) return 1;
    const leonav_satellite_state *state = &inputs->states[channel->input];
    const int is_final =
        state->source == LEONAV_PRECISE && leonav_poor_product_sigma_m(config, state) == 0.0;
    return !(age_s < (is_final ? config->precise_bias_time_s : config->broadcast_bias_time_s)) ||
           leonav_overbound_bias_m(config, state) > LARGEST_BIAS_GROWTH * bias_m;
}

/* Before the time update: each satellite in view gets a column, and room is made for it. */
void leonav_renew_bias_columns(leonav_integrity *integrity, leonav_estimator *estimator,
                               const leonav_tracker *tracker, const leonav_inputs *inputs)
{
    leonav_sensitivity *sensitivity = &estimator->sensitivity;
    leonav_overbounds *bounds = &integrity->overbounds;
    int visible = 0, ended = 0;
    if (!estimator->estimate.count) sensitivity->count = bounds->axes = 0;
    for (int slot = 0; slot < tracker->channel_count; slot++)
        visible += tracker->channels[slot].los.visible;
    for (int column = bounds->axes; column < sensitivity->count; column++) {
        const int32_t satellite = sensitivity->satellites[column];
        sensitivity->ages_s[column] += (float)tracker->interval_s;
        const leonav_channel *channel = leonav_find_channel(tracker, satellite);
        if (leonav_column_of(sensitivity, satellite) == column &&
            !has_ended(&tracker->config, inputs, channel, sensitivity->ages_s[column],
                       bounds->bias_m[column]))
            continue;
        if (satellite) sensitivity->ages_s[column] = 0.0f;
        sensitivity->satellites[column] = 0;
        ended++;
    }
    make_room(bounds, estimator, ended, columns_for(visible) - visible);
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        const leonav_channel *channel = &tracker->channels[slot];
        if (!channel->los.visible || leonav_column_of(sensitivity, channel->satellite) >= 0)
            continue;
        leonav_clear_column(sensitivity, sensitivity->count, estimator->estimate.count,
                            channel->satellite);
        leonav_set_overbound(bounds, &tracker->config, &inputs->states[channel->input],
                             sensitivity->count++);
    }
}
