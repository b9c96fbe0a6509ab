/* Protection levels after Wang, El-Mowafy and Rizos (GPS Solutions, 2022), equation 19, with
 * solution separation for one faulty satellite (Blanch and others, 2015). On each axis
 *
 *     PL = max(K sigma, the largest of |separation| + K' sigma' over the faults) + |S| b
 */
#include "integrity/integrity.h"

/* Laplace's continued fraction, good to ten digits from 1.2 on. libm's erfc would take 2.5 kB. */
static double gaussian_tail(double sigmas)
{
    double fraction = sigmas;
    for (int term = 100; term > 0; term--) fraction = sigmas + term / fraction;
    return exp(-0.5 * square(sigmas)) / (sqrt(2.0 * PI) * fraction);
}

/* The probability is shared among three axes and two signs. */
static double sigma_multiple(double probability)
{
    double low = 0.0, high = 10.0;
    for (int halving = 0; halving < 50; halving++) {
        const double middle = 0.5 * (low + high);
        *(gaussian_tail(middle) > probability / 6.0 ? &low : &high) = middle;
    }
    return high;
}

void leonav_set_multiples(leonav_overbounds *bounds, double pmi)
{
    bounds->sigma_multiple = sigma_multiple(pmi);
    bounds->fault_multiple = sigma_multiple(smaller(pmi / FAULT_PROBABILITY, 0.5));
}

double leonav_overbound_bias_m(const leonav_config *config, const leonav_satellite_state *state)
{
    if (state->source == LEONAV_BROADCAST) return config->broadcast_overbound_bias_m;
    return (state->source == LEONAV_PRECISE ? config->precise_overbound_bias_m
                                            : config->corrected_overbound_bias_m) +
           POOR_PRODUCT_BIAS * leonav_poor_product_sigma_m(config, state);
}

/* The filter models the errors of broadcast ephemerides, so a wider overbound only scales its
 * sigma. Of corrected ones it models the usual error, of precise ones the interpolation, and of
 * both what is poor about them; the rest of the overbound comes on top. */
void leonav_set_overbound(leonav_overbounds *bounds, const leonav_config *config,
                          const leonav_satellite_state *state, int column)
{
    const int is_modelled = config->estimate_range_errors != 0;
    const double modelled_m2 = is_modelled * leonav_modelled_range_m2(config, state->source);
    const double poor_m2 = square(leonav_poor_product_sigma_m(config, state));
    double variance_m2 = square(config->precise_overbound_sigma_m);
    if (state->source == LEONAV_CORRECTED)
        variance_m2 = larger(square(config->corrected_overbound_sigma_m) - modelled_m2, 0.0);
    if (state->source == LEONAV_BROADCAST) {
        const double broadcast_m2 = square(config->broadcast_overbound_sigma_m);
        variance_m2 = is_modelled ? 0.0 : broadcast_m2;
        if (is_modelled) bounds->widening = broadcast_m2 / modelled_m2;
    }
    bounds->bias_m[column] = (float)leonav_overbound_bias_m(config, state);
    bounds->variance_m2[column] =
        (float)(variance_m2 + (square(POOR_PRODUCT_SIGMAS) - is_modelled) * poor_m2);
}

/* The factor on a variance, for what is not learnt yet and for what the residuals contradict. */
static double doubt_factor(const leonav_overbounds *bounds, double first_room)
{
    const double youth = square(larger(1.0 - bounds->learnt_s / LEARNING_S, 0.0));
    return square(1.0 + first_room * youth) * (1.0 + bounds->excess);
}

/* The factor on the filter's covariance. With fixed weights it is reported as it is. */
double leonav_inflation(const leonav_config *config, const leonav_overbounds *bounds)
{
    return config->adapt_noise ? doubt_factor(bounds, FIRST_SIGMA_ROOM) : 1.0;
}

static double effect_along(const double axis[3], const float *effects, int column)
{
    double effect = 0.0;
    for (int part = 0; part < 3; part++)
        effect += axis[part] * (double)effects[part * LEONAV_MAX_BIASES + column];
    return effect;
}

/* `variance_m2` is the filter's own. */
static double level_m(const leonav_config *config, const leonav_overbounds *bounds,
                      const leonav_threats *threats, const double axis[3], double variance_m2)
{
    const double inflation = doubt_factor(bounds, FIRST_LEVEL_ROOM);
    double bias_m = 0.0, ellipsoid_m2 = 0.0;
    variance_m2 *= inflation * square(config->overbound_factor) * larger(bounds->widening, 1.0);
    for (int column = 0; column < threats->bias_count; column++) {
        const double effect = effect_along(axis, threats->bias_effects, column);
        variance_m2 += square(effect) * bounds->variance_m2[column];
        if (column < bounds->axes) {
            ellipsoid_m2 += square(effect * bounds->bias_m[column]);
        } else {
            bias_m += fabs(effect) * bounds->bias_m[column];
        }
    }

    double noise_m = bounds->sigma_multiple * sqrt(variance_m2);
    for (int column = 0; column < threats->ramp_count; column++) {
        const leonav_score sums = threats->ramp_sums[column];
        const double effect_s = effect_along(axis, threats->ramp_effects, column);
        const double without_m2 =
            variance_m2 + inflation * square(effect_s) * ramp_variance_m2_s2(sums);
        noise_m =
            larger(fabs(effect_s * ramp_rate_m_s(sums)) + bounds->fault_multiple * sqrt(without_m2),
                   noise_m);
    }
    return noise_m + bias_m + sqrt(ellipsoid_m2);
}

/* Fills in the solution's sigmas, its levels and its alert. */
void leonav_fill_levels(const leonav_config *config, const leonav_overbounds *bounds,
                        const leonav_position_error *error, const leonav_threats *threats,
                        leonav_solution *solution)
{
    const double inflation = leonav_inflation(config, bounds);
    double *levels_m = solution->protection_m;
    for (int axis = 0; axis < 3; axis++) {
        const double *direction = error->axes[axis];
        double spread[3];
        leonav_multiply(error->covariance, direction, 3, spread);
        const double variance_m2 = larger(dot(direction, spread), 0.0);
        solution->sigma_m[axis] = sqrt(inflation * larger(error->covariance[4 * axis], 0.0));
        if (solution->has_velocity) solution->orbital_sigma_m[axis] = sqrt(inflation * variance_m2);
        levels_m[axis] = level_m(config, bounds, threats, direction, variance_m2);
    }
    if (!solution->has_velocity && !solution->on_ground) {
        /* The track may run any way, and the antenna may stand on any side. */
        const double lever_m =
            sqrt(square(config->antenna_offset_m[1]) + square(config->antenna_offset_m[2])) +
            norm(config->antenna_body_offset_m);
        levels_m[1] = levels_m[2] = sqrt(square(levels_m[1]) + square(levels_m[2])) + lever_m;
    }
    for (int axis = 0; axis < 3; axis++)
        solution->alert |= !(levels_m[axis] <= config->alert_limit_m[axis]);
}

/* Makes a propagated solution of an orbit. Its covariance must be the filter's own already. */
void leonav_describe_orbit(const leonav_config *config, const leonav_overbounds *bounds,
                           const leonav_orbit *orbit, const leonav_threats *threats,
                           leonav_solution *solution)
{
    const double inflation = leonav_inflation(config, bounds);
    leonav_position_error error;
    for (int entry = 0; entry < 9; entry++)
        error.covariance[entry] = solution->covariance[entry / 3 * 6 + entry % 3];
    for (int entry = 0; entry < 36; entry++) solution->covariance[entry] *= inflation;
    solution->status = LEONAV_STATUS_PROPAGATED;
    solution->has_velocity = 1;
    memcpy(solution->position_m, orbit->state, sizeof solution->position_m);
    memcpy(solution->velocity_m_s, &orbit->state[VELOCITY], sizeof solution->velocity_m_s);
    leonav_orbital_axes(solution->position_m, solution->velocity_m_s, error.axes);
    leonav_fill_levels(config, bounds, &error, threats, solution);
}

void leonav_protect(leonav_integrity *integrity, const leonav_estimator *estimator,
                    const leonav_tracker *tracker, const leonav_position_error *error,
                    leonav_solution *solution)
{
    const leonav_sensitivity *biases = &estimator->sensitivity, *ramps = &estimator->ramps;
    const leonav_threats threats = {biases->count, ramps->count, biases->effects[0],
                                    ramps->effects[0], ramps->sums};
    if (solution->status == LEONAV_STATUS_NONE) return;
    if (solution->satellites) integrity->overbounds.learnt_s += tracker->usual_interval_s;
    leonav_fill_levels(&tracker->config, &integrity->overbounds, error, &threats, solution);
}
