/* The range model: what a satellite's code and phase should be at an antenna, but for the
 * receiver's clock and the filter's states. */
#include "gnss/gnss.h"

#define LOWEST_AXIS_M 2.5e7     /* GPS flies at 26,560 km */
#define HIGHEST_AXIS_M 4.4e7    /* and BeiDou's geosynchronous satellites at 42,164 km */
#define GNSS_ECCENTRICITY 0.05  /* IS-GPS-200, table 20-III, allows 0.03 */
#define STRANDED_AXIS_M 2.798e7 /* Galileo's E14 and E18 were left in the wrong orbit */
#define STRANDED_BAND_M 1e5
#define STRANDED_ECCENTRICITY 0.18
#define EQUATORIAL_SINE 0.1 /* of the latitude; beyond it no orbit stands nearly still */
#define SLOWEST_INCLINED_M_S 5.0

/* Whether the velocity keeps the satellite on an orbit such as GNSS satellites have. An inertial
 * velocity, or one in other units, gives an eccentricity of over 0.5, except near the geostationary
 * ring, where a satellite hardly moves. */
static int has_gnss_orbit(const double position_m[3], const double velocity_m_s[3])
{
    double inertial_m_s[3], momentum[3];
    inertial_velocity(position_m, velocity_m_s, inertial_m_s);
    cross(position_m, inertial_m_s, momentum);
    const double radius_m = norm(position_m);
    const double axis_m = 1.0 / (2.0 / radius_m - dot(inertial_m_s, inertial_m_s) / EARTH_GM_M3_S2);
    const double eccentricity_squared = 1.0 - dot(momentum, momentum) / (EARTH_GM_M3_S2 * axis_m);
    const int is_stranded = fabs(axis_m - STRANDED_AXIS_M) < STRANDED_BAND_M;
    const int is_equatorial = fabs(position_m[2]) < EQUATORIAL_SINE * radius_m;
    return axis_m > LOWEST_AXIS_M && axis_m < HIGHEST_AXIS_M &&
           eccentricity_squared < square(is_stranded ? STRANDED_ECCENTRICITY : GNSS_ECCENTRICITY) &&
           dot(velocity_m_s, velocity_m_s) > square(is_equatorial ? 0.0 : SLOWEST_INCLINED_M_S);
}

int leonav_is_valid_state(const leonav_satellite_state *state)
{
    if (!is_broadcast_based(state->source) && state->source != LEONAV_PRECISE) return 0;
    double small = fabs(state->code_bias_m) + fabs((double)state->code_bias_sigma_m) +
                   fabs(state->clock_rate_m_s);
    for (int axis = 0; axis < 3; axis++) small += fabs((double)state->antenna_offset_m[axis]);
    for (int point = 0; point < LEONAV_PATTERN_POINTS; point++) {
        small += fabs((double)state->antenna_pattern_m[point]);
    }
    for (int band = 0; band < LEONAV_BANDS; band++)
        small += fabs((double)state->iono_free_bias_m[band]) +
                 fabs((double)state->iono_free_sigma_m[band]);
    const double others = fabs(state->accuracy_m) + fabs(state->clock_walk_m2_s) +
                          fabs(state->seam_walk_m2_s) + fabs(state->node_age_s) +
                          fabs(state->node_wait_s);
    return has_gnss_orbit(state->position_m, state->velocity_m_s) &&
           fabs(state->clock_m) < LIGHT_M_S && small < 1e4 && others < 1e9;
}

void leonav_solve_light_time(const leonav_satellite_state *state, const double receiver[3],
                             double delay_s, leonav_ray *ray)
{
    double acceleration[3], since_tag_s = 0.0, light_time_s = 0.0;
    leonav_acceleration(state->position_m, state->velocity_m_s, acceleration);
    add_scaled(state->position_m, -1.0, receiver, ray->direction);
    ray->distance_m = norm(ray->direction);
    /* Each pass gains five digits. */
    for (int pass = 0; pass < 2; pass++) {
        light_time_s = ray->distance_m / LIGHT_M_S;
        since_tag_s = delay_s - light_time_s;
        add_scaled(state->position_m, since_tag_s, state->velocity_m_s, ray->position_m);
        add_scaled(ray->position_m, 0.5 * square(since_tag_s), acceleration, ray->position_m);
        turn_with_earth(EARTH_RATE_RAD_S * light_time_s, ray->position_m);
        add_scaled(ray->position_m, -1.0, receiver, ray->direction);
        ray->distance_m = normalise(ray->direction);
    }
    add_scaled(state->velocity_m_s, since_tag_s, acceleration, ray->velocity_m_s);
    turn_with_earth(EARTH_RATE_RAD_S * light_time_s, ray->velocity_m_s);
    /* IS-GPS-200, 20.3.3.3.3.1 */
    ray->clock_m = state->clock_m + state->clock_rate_m_s * since_tag_s -
                   2.0 * dot(ray->position_m, ray->velocity_m_s) / LIGHT_M_S;
}

/* IERS Conventions 2010, 11.17. */
double leonav_shapiro_delay_m(double receiver_radius_m, const leonav_ray *ray)
{
    const double radii_m = receiver_radius_m + norm(ray->position_m);
    return 2.0 * EARTH_GM_M3_S2 / square(LIGHT_M_S) *
           log((radii_m + ray->distance_m) / larger(radii_m - ray->distance_m, 1.0));
}

static double antenna_delay_m(const leonav_satellite_state *state, const double direction[3],
                              double axes[3][3])
{
    double delay_m = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        delay_m += (double)state->antenna_offset_m[axis] * dot(direction, axes[axis]);
    }
    const double nadir_deg = acos(clamp(-dot(direction, axes[2]), -1.0, 1.0)) / DEGREE;
    const int below = (int)smaller(nadir_deg, LEONAV_PATTERN_POINTS - 2);
    const double share = smaller(nadir_deg - below, 1.0);
    return delay_m + (1.0 - share) * (double)state->antenna_pattern_m[below] +
           share * (double)state->antenna_pattern_m[below + 1];
}

int leonav_is_visible(const leonav_config *config, const leonav_antenna *antenna,
                      const leonav_line_of_sight *los)
{
    if (antenna->on_ground) {
        return los->sin_elevation >= sin(config->ground_elevation_mask_deg * DEGREE);
    }
    if (los->sin_elevation >= 0.0 && config->elevation_mask_deg <= 0.0) return 1;
    if (los->sin_elevation < sin(config->elevation_mask_deg * DEGREE)) return 0;
    double lowest[3];
    add_scaled(antenna->position_m, -antenna->radius_m * smaller(los->sin_elevation, 0.0),
               los->direction, lowest);
    return los->sin_elevation >= 0.0 || leonav_height(lowest) >= config->grazing_height_m;
}

static void project_on_orbit(const leonav_ray *ray, leonav_line_of_sight *los)
{
    double axes[3][3];
    leonav_orbital_axes(ray->position_m, ray->velocity_m_s, axes);
    los->along_part = (float)dot(axes[1], ray->direction);
    los->cross_part = (float)dot(axes[2], ray->direction);
}

void leonav_place_antenna(const leonav_config *config, const leonav_epoch *epoch,
                          const leonav_motion *motion, leonav_antenna *antenna)
{
    memcpy(antenna->position_m, motion->position_m, sizeof antenna->position_m);
    antenna->radius_m = norm(motion->position_m);
    antenna->delay_s = motion->delay_s;
    antenna->seconds = epoch->time.seconds;
    leonav_find_site(motion->position_m, &antenna->site);
    antenna->on_ground = antenna->site.height_m < GROUND_HEIGHT_M;
    leonav_receiver_attitude(config, epoch, motion, antenna->on_ground, &antenna->attitude);
}

void leonav_model_range(const leonav_config *config, const leonav_antenna *antenna,
                        const leonav_klobuchar *klobuchar, int32_t satellite, double signal_hz,
                        const leonav_satellite_state *state, leonav_line_of_sight *los)
{
    leonav_ray ray;
    double axes[3][3];
    leonav_solve_light_time(state, antenna->position_m, antenna->delay_s, &ray);
    leonav_satellite_axes(satellite, ray.position_m, ray.velocity_m_s, antenna->attitude.sun_m,
                          axes);

    memcpy(los->direction, ray.direction, sizeof los->direction);
    los->source = (uint8_t)state->source;
    los->sin_elevation = (float)dot(
        ray.direction, antenna->on_ground ? antenna->site.up : antenna->attitude.orbital[0]);
    los->visible = leonav_is_visible(config, antenna, los);
    los->range_m = ray.distance_m - ray.clock_m + leonav_shapiro_delay_m(antenna->radius_m, &ray) +
                   antenna_delay_m(state, ray.direction, axes);
    los->range_rate_m_s = (float)(dot(ray.direction, ray.velocity_m_s) - state->clock_rate_m_s);
    los->wind_up_cycles = (float)leonav_wind_up(ray.direction, axes[0], axes[1], &antenna->attitude,
                                                los->wind_up_cycles);

    const double to_signal = square(L1_HZ / signal_hz);
    const double share = antenna->on_ground ? 1.0 : config->klobuchar_scale;
    los->mapping =
        (float)(to_signal * leonav_ionosphere_mapping(los->sin_elevation, antenna->on_ground));
    los->high_mapping = (float)(to_signal * leonav_plasmasphere_mapping(los->sin_elevation));
    if (share > 0.0 && config->observable != LEONAV_IONO_FREE) {
        los->klobuchar_m = (float)(to_signal * share *
                                   leonav_klobuchar_delay(klobuchar, &antenna->site, ray.direction,
                                                          antenna->seconds));
    }
    if (has_rough_orbit(satellite, state->source)) project_on_orbit(&ray, los);
}
