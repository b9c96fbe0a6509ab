/* Chooses and evaluates broadcast ephemerides: IS-GPS-200 tables 20-IV and 30-II, Galileo OS SIS
 * ICD 5.1.1, BeiDou B1I ICD 5.2.4.12. */
#include "gnss/gnss.h"

#define GEO_TILT_RAD (-5.0 * DEGREE)
#define KEPLER_ITERATIONS 20
#define HOUR_S 3600.0

/* Each system fits its elements with its own constants. */
static const double gm_m3_s2[LEONAV_SYSTEMS] = {3.986005e14, 3.986004418e14, 3.986004418e14};
static const double earth_rate_rad_s[LEONAV_SYSTEMS] = {7.2921151467e-5, 7.2921151467e-5,
                                                        7.292115e-5};

int leonav_is_current(const leonav_ephemeris *ephemeris, leonav_time time)
{
    /* A GPS fit is centred on toe. The others are sent from toe on, and degrade before it. */
    static const double before_s[LEONAV_SYSTEMS] = {2.0 * HOUR_S, 0.5 * HOUR_S, HOUR_S};
    static const double after_s[LEONAV_SYSTEMS] = {2.0 * HOUR_S, 3.0 * HOUR_S, 2.0 * HOUR_S};
    const int system = system_of(ephemeris->satellite);
    const double age_s = seconds_between(ephemeris->orbit_time, time);
    const double half_fit_s = 0.5 * ephemeris->fit_interval_s;
    return age_s >= -larger(half_fit_s, before_s[system]) - VALIDITY_MARGIN_S &&
           age_s <= larger(half_fit_s, after_s[system]) + VALIDITY_MARGIN_S;
}

/* Healthy or not. */
static const leonav_ephemeris *find_current(const leonav_ephemeris *table, int32_t count,
                                            int32_t satellite, leonav_time time)
{
    const leonav_ephemeris *newest = NULL, *nearest = NULL;
    double newest_s = INFINITY, nearest_s = INFINITY;
    if (!table || !is_supported(satellite)) return NULL;

    for (int32_t index = 0; index < count; index++) {
        const leonav_ephemeris *candidate = &table[index];
        if (candidate->satellite != satellite || !leonav_is_current(candidate, time)) continue;
        const double age_s = seconds_between(candidate->orbit_time, time);
        if (fabs(age_s) < nearest_s) {
            nearest = candidate;
            nearest_s = fabs(age_s);
        }
        if (candidate->transmit_time.week <= 0) continue;
        const double heard_s = seconds_between(candidate->transmit_time, time);
        const int wins_tie = newest && heard_s == newest_s &&
                             fabs(age_s) < fabs(seconds_between(newest->orbit_time, time));
        if (heard_s >= 0.0 && (heard_s < newest_s || wins_tie)) {
            newest = candidate;
            newest_s = heard_s;
        }
    }
    /* The set heard last has the freshest upload and health. A file from a ground station may
     * only have heard it later, or not say when: then the nearest toe decides. */
    return newest ? newest : nearest;
}

const leonav_ephemeris *leonav_select_ephemeris(const leonav_ephemeris *table, int32_t count,
                                                int32_t satellite, leonav_time time)
{
    const leonav_ephemeris *chosen = find_current(table, count, satellite, time);
    return chosen && chosen->healthy ? chosen : NULL;
}

static double eccentric_anomaly(double mean_anomaly, double eccentricity)
{
    double anomaly = mean_anomaly;
    for (int iteration = 0; iteration < KEPLER_ITERATIONS; iteration++) {
        const double step = (anomaly - eccentricity * sin(anomaly) - mean_anomaly) /
                            (1.0 - eccentricity * cos(anomaly));
        anomaly -= step;
        if (fabs(step) < 1e-8) break; /* Newton's next step would be below 1e-16 */
    }
    return anomaly;
}

/* Position and velocity in a frame where the ascending node is at `node` and moves at
 * `node_rate`. */
static void evaluate_orbit(const leonav_ephemeris *set, double age_s, double node, double node_rate,
                           double position[3], double velocity[3])
{
    const double first_axis = square(set->sqrt_semi_major_axis), eccentricity = set->eccentricity;
    const double axis = first_axis + set->axis_rate_m_s * age_s;
    const double gained = 0.5 * set->mean_motion_rate_rad_s2 * age_s;
    const double mean_motion =
        sqrt(gm_m3_s2[system_of(set->satellite)] / (first_axis * first_axis * first_axis)) +
        set->mean_motion_offset_rad_s + gained;
    const double motion = mean_motion + gained;
    const double anomaly =
        eccentric_anomaly(set->mean_anomaly_rad + mean_motion * age_s, eccentricity);
    const double sin_anomaly = sin(anomaly), cos_anomaly = cos(anomaly);
    const double nearness = 1.0 - eccentricity * cos_anomaly;
    const double roundness = sqrt(1.0 - square(eccentricity));
    const double phase =
        atan2(roundness * sin_anomaly, cos_anomaly - eccentricity) + set->perigee_rad;
    const double phase_rate = motion * roundness / square(nearness);
    const double sin2 = sin(2.0 * phase), cos2 = cos(2.0 * phase);

    const double latitude = phase + set->cus_rad * sin2 + set->cuc_rad * cos2;
    const double radius = axis * nearness + set->crs_m * sin2 + set->crc_m * cos2;
    const double tilt = set->inclination_rad + set->inclination_rate_rad_s * age_s +
                        set->cis_rad * sin2 + set->cic_rad * cos2;
    const double latitude_rate =
        phase_rate * (1.0 + 2.0 * (set->cus_rad * cos2 - set->cuc_rad * sin2));
    const double radius_rate = set->axis_rate_m_s * nearness +
                               axis * eccentricity * sin_anomaly * motion / nearness +
                               2.0 * phase_rate * (set->crs_m * cos2 - set->crc_m * sin2);
    const double tilt_rate = set->inclination_rate_rad_s +
                             2.0 * phase_rate * (set->cis_rad * cos2 - set->cic_rad * sin2);

    const double sin_latitude = sin(latitude), cos_latitude = cos(latitude);
    const double x = radius * cos_latitude, y = radius * sin_latitude;
    const double x_rate = radius_rate * cos_latitude - y * latitude_rate;
    const double y_rate = radius_rate * sin_latitude + x * latitude_rate;
    const double sin_tilt = sin(tilt), cos_tilt = cos(tilt);
    const double sin_node = sin(node), cos_node = cos(node);
    const double flat_y_rate = y_rate * cos_tilt - y * sin_tilt * tilt_rate;

    position[0] = x * cos_node - y * cos_tilt * sin_node;
    position[1] = x * sin_node + y * cos_tilt * cos_node;
    position[2] = y * sin_tilt;
    velocity[0] = x_rate * cos_node - flat_y_rate * sin_node - node_rate * position[1];
    velocity[1] = x_rate * sin_node + flat_y_rate * cos_node + node_rate * position[0];
    velocity[2] = y_rate * sin_tilt + y * cos_tilt * tilt_rate;
}

/* GEO elements refer to a frame tilted by 5 degrees that stopped turning at toe. */
static void untilt_geo(double turn_rad, double vector[3])
{
    const double x = vector[0];
    const double y = vector[1] * cos(GEO_TILT_RAD) + vector[2] * sin(GEO_TILT_RAD);
    vector[2] = -vector[1] * sin(GEO_TILT_RAD) + vector[2] * cos(GEO_TILT_RAD);
    vector[0] = x * cos(turn_rad) + y * sin(turn_rad);
    vector[1] = -x * sin(turn_rad) + y * cos(turn_rad);
}

static void evaluate_earth_fixed(const leonav_ephemeris *set, double age_s, double position[3],
                                 double velocity[3])
{
    const int system = system_of(set->satellite);
    const double earth_rate = earth_rate_rad_s[system];
    double toe_s = set->orbit_time.seconds - (system == LEONAV_BEIDOU ? BEIDOU_LAG_S : 0.0);
    if (toe_s < 0.0) toe_s += WEEK_S;
    const int geo = is_beidou_geo(set->satellite);
    const double node_rate = set->node_rate_rad_s - (geo ? 0.0 : earth_rate);
    const double node = set->node_rad + node_rate * age_s - earth_rate * toe_s;

    evaluate_orbit(set, age_s, node, node_rate, position, velocity);
    if (geo) {
        untilt_geo(earth_rate * age_s, position);
        untilt_geo(earth_rate * age_s, velocity);
        velocity[0] += earth_rate * position[1];
        velocity[1] -= earth_rate * position[0];
    }
}

/* IODE repeats, and BeiDou's does not name a set at all; toe and the clock bias together do. */
static int32_t issue_of(const leonav_ephemeris *set)
{
    const double mixed = fabs(set->clock_bias_s) * 1e12 + fabs(set->orbit_time.seconds);
    return (int32_t)clamp(mixed - floor(mixed / INT32_MAX) * INT32_MAX, 0.0, INT32_MAX);
}

static leonav_error evaluate(const leonav_ephemeris *ephemeris,
                             const leonav_observation *observation, leonav_time time,
                             leonav_satellite_state *state)
{
    double delays_m[SYSTEM_SIGNALS];
    if (!is_supported(ephemeris->satellite) ||
        !(ephemeris->eccentricity >= 0.0 && ephemeris->eccentricity < 0.5) ||
        !(square(ephemeris->sqrt_semi_major_axis) > EARTH_RADIUS_M) ||
        !(fabs(ephemeris->clock_bias_s) < 1.0)) {
        return LEONAV_BAD_EPHEMERIS;
    }

    evaluate_earth_fixed(ephemeris, seconds_between(ephemeris->orbit_time, time), state->position_m,
                         state->velocity_m_s);
    const double age_s = seconds_between(ephemeris->clock_time, time);
    const double drift_change = ephemeris->clock_drift_rate_s_s2 * age_s;
    state->clock_m =
        LIGHT_M_S * (ephemeris->clock_bias_s + (ephemeris->clock_drift_s_s + drift_change) * age_s);
    state->clock_rate_m_s = LIGHT_M_S * (ephemeris->clock_drift_s_s + 2.0 * drift_change);
    state->code_bias_m = LIGHT_M_S * ephemeris->group_delay_s;
    if (!isfinite(norm(state->position_m) + norm(state->velocity_m_s) + state->clock_m +
                  state->code_bias_m)) {
        return LEONAV_BAD_EPHEMERIS;
    }
    leonav_broadcast_delays(ephemeris, delays_m);
    leonav_fill_biases(observation, delays_m, state);
    state->source = LEONAV_BROADCAST;
    state->issue = issue_of(ephemeris);
    state->bias_quality =
        leonav_has_group_delay(ephemeris) ? LEONAV_BIAS_GROUP_DELAY : LEONAV_BIAS_UNKNOWN;
    state->has_antenna = 1;
    state->accuracy_m = ephemeris->accuracy_m;
    return LEONAV_OK;
}

leonav_error leonav_broadcast_state(const leonav_ephemeris *ephemeris, leonav_time time,
                                    leonav_satellite_state *state)
{
    leonav_observation usual;
    if (!state) return LEONAV_BAD_ARGUMENT;
    memset(state, 0, sizeof *state);
    if (!ephemeris) return LEONAV_BAD_ARGUMENT;
    memset(&usual, 0, sizeof usual);
    usual.satellite = ephemeris->satellite;
    return evaluate(ephemeris, &usual, time, state);
}

leonav_error leonav_find_broadcast_state(const leonav_ephemeris *table, int32_t count,
                                         const leonav_observation *observation, leonav_time time,
                                         leonav_satellite_state *state)
{
    if (!state) return LEONAV_BAD_ARGUMENT;
    memset(state, 0, sizeof *state);
    if (!observation) return LEONAV_BAD_ARGUMENT;
    const leonav_ephemeris *set = find_current(table, count, observation->satellite, time);
    state->is_unhealthy = set && !set->healthy;
    if (!set || !set->healthy) return LEONAV_BAD_EPHEMERIS;
    state->has_signal_biases = 1;
    return evaluate(set, observation, time, state);
}
