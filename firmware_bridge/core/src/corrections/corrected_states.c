/* Applies corrections to the broadcast ephemeris that they name: HAS SIS ICD 1.0, section 7, and
 * IGS SSR 1.0, section 4. */
#include "corrections/corrections.h"

typedef char biases_fit[(int)LEONAV_CORRECTION_VALUES == (int)SYSTEM_SIGNALS ? 1 : -1];

/* BeiDou's AODE names no set, so its corrections count toe in steps of 720 s. */
static int is_named(const leonav_ephemeris *set, int32_t satellite, leonav_pair pair,
                    leonav_time time)
{
    if (set->satellite != satellite || set->takes_no_corrections || !set->healthy ||
        !leonav_is_current(set, time))
        return 0;
    if (system_of(satellite) != LEONAV_BEIDOU) /* the IGS's format has only 8 bits of IODnav */
        return set->orbit_issue == pair.orbit->issue || set->orbit_issue % 256 == pair.orbit->issue;
    const double toe_s = shifted(set->orbit_time, -BEIDOU_LAG_S).seconds;
    return (int)(toe_s / 720.0) % 240 == pair.orbit->issue;
}

static void copy_set(leonav_corrected_satellite *own, const leonav_ephemeris *set)
{
    own->set = *set;
    RESEAL(own);
}

/* Copies the set of the newest pair that has one. Until then any tells the group delays. */
void leonav_match_ephemeris(leonav_corrections *corrections, const leonav_ephemeris *table,
                            int32_t count, int32_t satellite, leonav_time time, leonav_error *error)
{
    leonav_corrected_satellite *own = leonav_corrected(corrections, satellite, error);
    leonav_pair pairs[2];
    const int pair_count = own ? leonav_valid_pairs(own, time, pairs) : 0;
    for (int pair = 0; pair < pair_count; pair++) {
        if (is_named(&own->set, satellite, pairs[pair], time)) return;
        for (const leonav_ephemeris *set = table; set < table + count; set++) {
            if (set->satellite != satellite) continue;
            const int is_wanted = is_named(set, satellite, pairs[pair], time);
            if (is_wanted || !own->set.satellite) copy_set(own, set);
            if (is_wanted) return;
        }
    }
}

/* Its axes follow the Earth-fixed velocity, unlike those of leonav_orbital_axes. */
static void move_orbit(const leonav_kept_correction *orbit, leonav_time time,
                       leonav_satellite_state *state)
{
    const double age_s = seconds_between(orbit->time, time);
    double axes[3][3];
    memcpy(axes[1], state->velocity_m_s, sizeof axes[1]);
    normalise(axes[1]);
    cross(state->position_m, state->velocity_m_s, axes[2]);
    normalise(axes[2]);
    cross(axes[1], axes[2], axes[0]);
    for (int axis = 0; axis < 3; axis++) {
        const double rate_m_s = orbit->values[3 + axis];
        add_scaled(state->position_m, orbit->values[axis] + rate_m_s * age_s, axes[axis],
                   state->position_m);
        add_scaled(state->velocity_m_s, rate_m_s, axes[axis], state->velocity_m_s);
    }
    state->has_antenna = !orbit->is_centre_of_mass;
}

static double beyond(double value, double usual) { return larger(fabs(value) - usual, 0.0); }

/* What the corrected range may err by beyond the usual: by the service's own word, by its age, and
 * by how far the corrected code contradicts the broadcast one. */
static double doubt_m(const leonav_corrected_satellite *own, leonav_pair pair, leonav_time time,
                      double code_change_m, double sent_accuracy_m)
{
    const float *orbit_m = pair.orbit->values;
    const double size_m =
        fabs(code_change_m) + SIDEWAYS_PART * sqrt(square(orbit_m[1]) + square(orbit_m[2]));
    const double stated_m = is_valid_at(&own->accuracy, time) ? own->accuracy.values[0] : 0.0;
    const double clock_s = beyond(seconds_between(pair.clock->time, time), USUAL_CLOCK_AGE_S);
    const double orbit_s = beyond(seconds_between(pair.orbit->time, time), USUAL_ORBIT_AGE_S);
    return sqrt(square(stated_m) + AGEING_CLOCK_M2_S * clock_s +
                square(AGEING_ORBIT_M_S * orbit_s) +
                square(beyond(size_m, LIKELY_ACCURACIES * sent_accuracy_m)));
}

/* The service's biases take the place of the broadcast delays. Without any, its clocks are taken to
 * be of the usual signals; but HAS's are not, so a signal that a list lacks is of unknown bias. */
static void correct_biases(const leonav_corrected_satellite *own, const leonav_service *service,
                           const leonav_observation *observation, leonav_time time,
                           leonav_satellite_state *state)
{
    const int first = leonav_first_signal(observation);
    double delays_m[SYSTEM_SIGNALS];
    if (first == NO_SIGNAL || !is_valid_at(&own->biases, time)) return;
    leonav_broadcast_delays(&own->set, delays_m);
    state->bias_quality = LEONAV_BIAS_UNKNOWN;
    for (int signal = 0; signal < SYSTEM_SIGNALS; signal++) {
        if (isnan(own->biases.values[signal]) || !service->has_bias_datum[signal]) continue;
        delays_m[signal] = (double)own->biases.values[signal] - service->bias_datums_m[signal];
        if (signal == first) state->bias_quality = LEONAV_BIAS_CALIBRATED;
    }
    leonav_fill_biases(observation, delays_m, state);
}

static void apply(const leonav_corrected_satellite *own, const leonav_service *service,
                  leonav_pair pair, const leonav_observation *observation, leonav_time time,
                  leonav_satellite_state *state)
{
    const float *clock_m = pair.clock->values;
    const double sent_bias_m = state->code_bias_m;
    leonav_satellite_state named;
    if (leonav_broadcast_state(&own->set, time, &named) != LEONAV_OK) return;
    memcpy(state->position_m, named.position_m, sizeof named.position_m);
    memcpy(state->velocity_m_s, named.velocity_m_s, sizeof named.velocity_m_s);
    move_orbit(pair.orbit, time, state);
    state->clock_m =
        named.clock_m + leonav_clock_correction_m(pair.clock, time) - service->clock_datum_m;
    state->clock_rate_m_s = named.clock_rate_m_s + clock_m[1] +
                            2.0 * clock_m[2] * seconds_between(pair.clock->time, time);
    state->issue = named.issue;
    state->source = LEONAV_CORRECTED;
    correct_biases(own, service, observation, time, state);
    const double shortening_m = leonav_range_correction_m(pair, time) - service->clock_datum_m;
    state->accuracy_m =
        doubt_m(own, pair, time, state->code_bias_m - sent_bias_m - shortening_m, named.accuracy_m);
    if (service->number == LEONAV_HAS_SERVICE)
        state->accuracy_m = sqrt(
            square(state->accuracy_m) +
            square(HAS_SIGMA_M *
                   (system_of(observation->satellite) == LEONAV_GPS ? 1.0 : HAS_GALILEO_SHARE)));
}

/* `state` is the broadcast one, whose health counts for the corrected one too. */
void leonav_correct_state(leonav_corrections *corrections, const leonav_observation *observation,
                          leonav_time time, leonav_satellite_state *state)
{
    const int32_t satellite = observation->satellite;
    const leonav_corrected_satellite *own = leonav_corrected(corrections, satellite, NULL);
    leonav_pair pairs[2];
    if (!own || state->source != LEONAV_BROADCAST) return;
    if (is_valid_at(&own->accuracy, time) && isinf(own->accuracy.values[0])) {
        memset(state, 0, sizeof *state);
        state->is_unhealthy = 1;
        return;
    }
    const leonav_service *service = &corrections->services[system_of(satellite)];
    const int count = service->has_clock_datum ? leonav_valid_pairs(own, time, pairs) : 0;
    for (int pair = 0; pair < count; pair++) {
        if (!is_named(&own->set, satellite, pairs[pair], time)) continue;
        apply(own, service, pairs[pair], observation, time, state);
        return;
    }
}

leonav_error leonav_correct_states(leonav_corrections *corrections, const leonav_store *store,
                                   const leonav_epoch *epoch,
                                   const leonav_observation *observations,
                                   leonav_satellite_state *states)
{
    leonav_error error = LEONAV_OK;
    if (!corrections || !store || !epoch || epoch->count < 0) return LEONAV_BAD_ARGUMENT;
    if (epoch->count && (!observations || !states)) return LEONAV_BAD_ARGUMENT;
    if (!is_known_time(epoch->time)) return LEONAV_BAD_TIME;
    for (int32_t row = 0; row < epoch->count; row++)
        leonav_match_ephemeris(corrections, store->sets, LEONAV_MAX_SETS,
                               observations[row].satellite, epoch->time, &error);
    leonav_settle_datums(corrections, epoch->time, &error);
    for (int32_t row = 0; row < epoch->count; row++)
        leonav_correct_state(corrections, &observations[row], epoch->time, &states[row]);
    return error;
}
