/* Carries the sensitivity matrix S through the time and measurement updates. A column holds what
 * one metre of bias on one range has done to every state, and changes as an error would. */
#include "estimator/estimator.h"
#include "math/tiles.h"

#if LEONAV_MAX_BIASES % 8
#error "the columns are updated in runs of eight"
#endif

typedef float effect_row[LEONAV_MAX_BIASES];

/* The columns go in runs, whose sums stay in registers. A run may reach beyond the last column. */
static inline int in_whole_runs(int count) { return (count + RUN - 1) & -RUN; }

int leonav_column_of(const leonav_sensitivity *sensitivity, int32_t satellite)
{
    for (int column = 0; column < sensitivity->count; column++) {
        if (sensitivity->satellites[column] == satellite) return column;
    }
    return -1;
}

void leonav_clear_column(leonav_sensitivity *sensitivity, int column, int states, int16_t satellite)
{
    for (int state = 0; state < states; state++) sensitivity->effects[state][column] = 0.0f;
    sensitivity->satellites[column] = satellite;
    sensitivity->ages_s[column] = sensitivity->sums[column].score =
        sensitivity->sums[column].information = 0.0f;
}

LONG_LOOPS void leonav_propagate_sensitivity(const leonav_orbit_transition *transition, int count,
                                             float *effects)
{
    for (int start = 0; start < count; start += RUN) {
        float carried[DRAG_FACTOR][RUN];
        for (int state = 0; state < DRAG_FACTOR; state++) {
            run_sums run = {0.0f};
            for (int other = 0; other < ANTENNA_ERROR; other++) {
                const float factor = (float)transition->matrix[state][other];
                if (factor != 0.0f)
                    add_run(factor, &effects[other * LEONAV_MAX_BIASES + start], &run);
            }
            copy_run(1.0f, &run, carried[state]);
        }
        for (int state = 0; state < DRAG_FACTOR; state++)
            copy_run(1.0f, carried[state], &effects[state * LEONAV_MAX_BIASES + start]);
    }
}

static inline void copy_row(effect_row *rows, int from, int to, float factor, int count)
{
    for (int start = 0; start < count && (from != to || factor != 1.0f); start += RUN)
        copy_run(factor, &rows[from][start], &rows[to][start]);
}

/* Sources rise, so rows that move up go first from the top, then the others from the bottom. */
LONG_LOOPS void leonav_predict_sensitivity(leonav_sensitivity *sensitivity,
                                           const leonav_transition *plan, int states)
{
    effect_row *rows = sensitivity->effects;
    const int count = in_whole_runs(sensitivity->count);
    for (int state = 0; state < states; state++) {
        if (plan[state].source >= state)
            copy_row(rows, plan[state].source, state, plan[state].scale, count);
    }
    for (int state = states - 1; state >= 0; state--) {
        if (plan[state].source < 0) {
            memset(rows[state], 0, (size_t)count * sizeof(float));
        } else if (plan[state].source < state) {
            copy_row(rows, plan[state].source, state, plan[state].scale, count);
        }
    }
}

LONG_LOOPS void leonav_update_sensitivity(leonav_sensitivity *sensitivity, int are_ramps,
                                          int states, const leonav_measurement *measurement,
                                          const leonav_gains *gains)
{
    const leonav_design *design = &measurement->design;
    const int count = in_whole_runs(sensitivity->count);
    effect_row prefits[2], innovations[2];
    for (int start = 0; start < count; start += RUN) {
        for (int sum = 0, term = 0; sum < 2; sum++) {
            run_sums run = {0.0f};
            for (; term < design->ends[sum]; term++)
                add_run(design->weight[term], &sensitivity->effects[design->state[term]][start],
                        &run);
            copy_run(-1.0f, &run, &prefits[sum][start]);
        }
    }
    for (int column = 0; measurement->satellite && column < count; column++) {
        const float own = are_ramps ? sensitivity->ages_s[column] : 1.0f;
        prefits[0][column] +=
            sensitivity->satellites[column] == measurement->satellite ? own : 0.0f;
    }
    for (int column = sensitivity->count; column < count; column++)
        prefits[0][column] = prefits[1][column] = 0.0f;
    for (int row = 0; row < 2; row++) {
        const double *mix = measurement->rows[row < measurement->count ? row : 0].mix;
        for (int column = 0; column < count; column++) {
            innovations[row][column] =
                (float)mix[0] * prefits[0][column] + (float)mix[1] * prefits[1][column];
        }
    }
    for (int column = 0; are_ramps && column < count && column < sensitivity->count; column++) {
        const float first = gains->whitening[0] * innovations[0][column];
        const float second = gains->whitening[1] * innovations[0][column] +
                             gains->whitening[2] * innovations[1][column];
        sensitivity->sums[column].score += first * gains->whitened[0] + second * gains->whitened[1];
        sensitivity->sums[column].information += first * first + second * second;
    }
    const leonav_rank_two update = {sensitivity->effects[0],
                                    states,
                                    count,
                                    LEONAV_MAX_BIASES,
                                    {gains->rows[0], gains->rows[1]},
                                    {innovations[0], innovations[1]}};
    leonav_add_rank_two(&update);
}

/* What a ramp of one metre a second adds to the innovation of a design's first sum, plus `sign`
 * times its second. */
float leonav_ramp_signature(const leonav_sensitivity *ramps, int column,
                            const leonav_design *design, int32_t satellite, int sign)
{
    float sum = ramps->satellites[column] == satellite ? ramps->ages_s[column] : 0.0f;
    for (int term = 0; term < design->ends[1]; term++)
        sum -= (term < design->ends[0] ? 1.0f : (float)sign) * design->weight[term] *
               ramps->effects[design->state[term]][column];
    return sum;
}
