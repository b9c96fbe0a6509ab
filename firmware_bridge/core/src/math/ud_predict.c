/* The time update of U D U'. All noise enters as vectors v, each adding v v' to the covariance. */
#include "math/tiles.h"
#include "math/ud.h"

/* Below this a state has forgotten its past, and dividing by its scale would lose digits. */
#define SMALLEST_SCALE 1e-6f
/* What elimination leaves of a variance below this share is rounding. */
#define SMALLEST_PIVOT 1e-15
/* Less would make a factor too large for single precision. */
#define SMALLEST_NOISE 1e-36

enum { DENSE_ROWS = 6 }; /* of a transition matrix: the position and the velocity */
enum {
    BATCH = TILE_WIDE,
    CORNER = (LEONAV_ORBIT_STATES + LEONAV_LANES - 1) / LEONAV_LANES * LEONAV_LANES
};

/* Vectors that wait to be added together. Those not in use are zero. */
typedef struct {
    leonav_estimate *estimate;
    float *vectors;
    int stride, count, size; /* size: the states that they reach */
} noise_batch;

/* The factors that turn each vector's `parts` into one column (Agee and Turner, 1972). What is left
 * of a vector then counts by its weight. Returns the column's new D. */
static inline float plan_column(double variance, const float parts[BATCH], double weights[BATCH],
                                int which, leonav_rotations *tile)
{
    UNROLL(6)
    for (int index = 0; index < BATCH; index++) {
        const double part = parts[index], spread = weights[index] * part;
        const double grown = variance + spread * part;
        tile->to_wide[index][which] = -parts[index];
        if (grown <= SMALLEST_NOISE) { /* NaN goes on into D, for the divergence monitor */
            tile->to_narrow[index][which] = 0.0f;
            continue;
        }
        const double inverse = 1.0 / grown;
        tile->to_narrow[index][which] = (float)(spread * inverse);
        weights[index] *= variance * inverse;
        variance = grown;
    }
    return (float)variance;
}

/* Adds the vectors to two columns at a time, from the last, and leaves them zero. The rows in which
 * the two columns end come first, since they give the factors for the rest. */
LONG_LOOPS static void flush(noise_batch *batch)
{
    leonav_estimate *estimate = batch->estimate;
    leonav_rotations tile;
    double weights[BATCH];
    float parts[BATCH];
    int state = batch->size - 1;
    for (int index = 0; index < BATCH; index++) {
        tile.wide[index] = &batch->vectors[index * batch->stride];
        weights[index] = 1.0;
    }
    for (; state >= 0; state -= 2) {
        UNROLL(6)
        for (int index = 0; index < BATCH; index++) {
            parts[index] = tile.wide[index][state];
            tile.wide[index][state] = 0.0f;
        }
        float *upper = tile.narrow[0] = &estimate->factors[column_start(state)];
        const float upper_d = upper[state] = plan_column(upper[state], parts, weights, 0, &tile);
        if (!state) break;
        const int below = state - 1, length = in_whole_lanes(below);
        float *lower = tile.narrow[1] = &estimate->factors[column_start(below)];
        float corner = upper[below];
        UNROLL(6)
        for (int index = 0; index < BATCH; index++) {
            parts[index] = tile.wide[index][below] - parts[index] * corner;
            corner += tile.to_narrow[index][0] * parts[index];
            tile.wide[index][below] = 0.0f;
            tile.lengths[index] = length;
        }
        const float lower_d = plan_column(lower[below], parts, weights, 1, &tile);
        /* Whole lanes may reach those rows too, and must find nothing there. */
        upper[state] = upper[below] = lower[below] = 0.0f;
        leonav_rotate(&tile);
        upper[state] = upper_d;
        lower[below] = lower_d;
        upper[below] = corner;
    }
    batch->count = batch->size = 0;
}

static noise_batch start_batch(leonav_estimate *estimate, float *vectors, int stride)
{
    const noise_batch batch = {estimate, vectors, stride, 0, 0};
    memset(vectors, 0, (size_t)(BATCH * stride) * sizeof *vectors);
    return batch;
}

/* A vector of zeros, for the caller to fill the first `size` entries of. */
static float *next_vector(noise_batch *batch, int size)
{
    if (batch->count == BATCH) flush(batch);
    if (size > batch->size) batch->size = size;
    return &batch->vectors[batch->count++ * batch->stride];
}

static void clear_column(leonav_estimate *estimate, int state)
{
    float *column = &estimate->factors[column_start(state)];
    memset(column, 0, (size_t)column_length(state) * sizeof *column);
}

static int is_carried(const leonav_transition *step)
{
    return step->source >= 0 && step->scale >= SMALLEST_SCALE;
}

/* What a state that ends has given to the covariance of the others goes back to them as noise. */
static void marginalise(noise_batch *batch, const leonav_transition *transition, int count)
{
    leonav_estimate *estimate = batch->estimate;
    bool goes_on[LEONAV_MAX_STATES] = {false}, has_earlier = false;
    for (int state = 0; state < count; state++) {
        if (is_carried(&transition[state])) goes_on[transition[state].source] = true;
    }
    for (int state = 0; state < estimate->count; state++) {
        has_earlier |= goes_on[state];
        if (goes_on[state]) continue;
        if (has_earlier) {
            const float *column = &estimate->factors[column_start(state)];
            const float sigma = sqrtf(column[state]);
            float *vector = next_vector(batch, state);
            for (int row = 0; row < state; row++) vector[row] = sigma * column[row];
            for (int later = state + 1; later < estimate->count; later++)
                estimate->factors[column_start(later) + state] = 0.0f;
        }
        clear_column(estimate, state);
        estimate->x[state] = 0.0;
    }
    flush(batch);
}

static void move_state(leonav_estimate *estimate, int from, int to)
{
    clear_column(estimate, to);
    estimate->x[to] = estimate->x[from];
    estimate->factors[diagonal(to)] = estimate->factors[diagonal(from)];
}

/* Closes up the states that are the source of a new one, and returns how many there are. */
static int close_up(leonav_estimate *estimate, const leonav_transition *transition, int count)
{
    int16_t sources[LEONAV_MAX_STATES];
    int kept = 0;
    for (int state = 0; state < count; state++) {
        const int source = transition[state].source;
        if (source < 0) continue;
        if (source != kept) {
            const float *from = &estimate->factors[column_start(source)];
            float *to = &estimate->factors[column_start(kept)];
            move_state(estimate, source, kept);
            for (int row = 0; row < kept; row++) to[row] = from[sources[row]];
        }
        sources[kept++] = (int16_t)source;
    }
    return kept;
}

/* Spreads those states out again from the back, with zeros for the new ones between them. */
static void open_up(leonav_estimate *estimate, const leonav_transition *transition, int count,
                    int kept)
{
    for (int state = count - 1; state >= kept; state--) {
        if (transition[state].source < 0) {
            clear_column(estimate, state);
            estimate->x[state] = 0.0;
            continue;
        }
        const float *from = &estimate->factors[column_start(--kept)];
        float *to = &estimate->factors[column_start(state)];
        move_state(estimate, kept, state);
        for (int row = 0; row < state; row++) {
            if (transition[row].source >= 0) to[row] = *from++;
        }
    }
    estimate->count = count;
}

/* This also clears the row of a state that starts afresh in its old place. */
LONG_LOOPS static void rescale(leonav_estimate *estimate, const leonav_transition *transition)
{
    float scales[LONGEST_COLUMN];
    for (int state = 0; state < in_whole_lanes(estimate->count); state++) {
        const int carried = state < estimate->count && is_carried(&transition[state]);
        scales[state] = carried ? transition[state].scale : 0.0f;
    }
    for (int state = 0; state < estimate->count; state++) {
        const float factor = scales[state], inverse = factor > 0.0f ? 1.0f / factor : 0.0f;
        float *column = &estimate->factors[column_start(state)];
        const double d = column[state];
        UNROLL(4)
        for (int row = 0; row < column_length(state); row++) column[row] *= scales[row] * inverse;
        column[state] = (float)(d * square(factor));
        estimate->x[state] = factor * estimate->x[state] + transition[state].shift;
    }
}

void leonav_ud_predict(leonav_estimate *estimate, const leonav_transition *transition, int count)
{
    float vectors[BATCH * LONGEST_COLUMN];
    noise_batch batch = start_batch(
        estimate, vectors, in_whole_lanes(count > estimate->count ? count : estimate->count));
    bool shares_noise = false;
    marginalise(&batch, transition, count);
    open_up(estimate, transition, count, close_up(estimate, transition, count));
    rescale(estimate, transition);
    /* From the back, so that the batch that is not full is the shortest. */
    for (int state = count - 1; state >= 0; state--) {
        const leonav_transition *step = &transition[state];
        shares_noise |= step->shared_sigma != 0.0f;
        if (!is_carried(step)) {
            estimate->factors[diagonal(state)] = step->variance;
        } else if (step->variance > 0.0f) {
            next_vector(&batch, state + 1)[state] = sqrtf(step->variance);
        }
    }
    if (shares_noise) {
        float *shared = next_vector(&batch, count);
        for (int state = 0; state < count; state++) shared[state] = transition[state].shared_sigma;
    }
    flush(&batch);
}

void leonav_ud_widen(leonav_estimate *estimate, const double *variances, int count)
{
    float vectors[BATCH * CORNER];
    noise_batch batch = start_batch(estimate, vectors, CORNER);
    for (int state = 0; state < count; state++)
        next_vector(&batch, state + 1)[state] = (float)sqrt(variances[state]);
    flush(&batch);
}

/* The first LEONAV_ORBIT_STATES entries of a column, times the transition matrix. */
static inline void multiply(const leonav_orbit_transition *transition, const float *column,
                            double *product)
{
    double sums[DENSE_ROWS] = {0.0};
    for (int other = 0; other < LEONAV_ORBIT_STATES; other++) {
        const double entry = column[other];
        UNROLL(6)
        for (int row = 0; row < DENSE_ROWS; row++)
            sums[row] += transition->matrix[row][other] * entry;
        product[other] = transition->matrix[other][other] * entry;
    }
    UNROLL(6)
    for (int row = 0; row < DENSE_ROWS; row++) product[row] = sums[row];
}

/* Replaces the first columns by the factors of a packed covariance, which it spoils. */
static void factor_corner(leonav_estimate *estimate, double *covariance)
{
    double floors[LEONAV_ORBIT_STATES];
    for (int state = 0; state < LEONAV_ORBIT_STATES; state++)
        floors[state] = SMALLEST_PIVOT * covariance[packed(state, state)];
    for (int state = LEONAV_ORBIT_STATES - 1; state >= 0; state--) {
        const double *pivots = &covariance[packed(state, 0)];
        const double variance = larger(floors[state], pivots[state]);
        const double inverse = variance > SMALLEST_NOISE ? 1.0 / variance : 0.0;
        float *column = &estimate->factors[column_start(state)];
        column[state] = (float)variance;
        for (int row = 0; row < state; row++) column[row] = (float)(pivots[row] * inverse);
        leonav_subtract_outer(covariance, pivots, state, inverse);
    }
}

/* The first rows of U are multiplied. The first columns are then no longer triangular, so their
 * part of the covariance is factored anew, with the noise. That squares its condition, which
 * double precision makes up for. */
void leonav_ud_propagate(leonav_estimate *estimate, const leonav_orbit_transition *transition)
{
    double corner[LEONAV_ORBIT_STATES * (LEONAV_ORBIT_STATES + 1) / 2];
    double product[LEONAV_ORBIT_STATES];
    for (int row = 0, entry = 0; row < LEONAV_ORBIT_STATES; row++) {
        for (int other = 0; other <= row; other++) corner[entry++] = transition->noise[row][other];
    }
    for (int state = 0; state < LEONAV_ORBIT_STATES; state++) {
        const float *column = &estimate->factors[column_start(state)];
        float whole[LEONAV_ORBIT_STATES];
        for (int row = 0; row < LEONAV_ORBIT_STATES; row++)
            whole[row] = entry_of(column, state, row);
        multiply(transition, whole, product);
        leonav_subtract_outer(corner, product, state < DENSE_ROWS ? DENSE_ROWS : state + 1,
                              -column[state]);
    }
    factor_corner(estimate, corner);
    for (int state = LEONAV_ORBIT_STATES; state < estimate->count; state++) {
        float *column = &estimate->factors[column_start(state)];
        multiply(transition, column, product);
        for (int row = 0; row < LEONAV_ORBIT_STATES; row++) column[row] = (float)product[row];
    }
}
