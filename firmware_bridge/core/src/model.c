/* The measurement model: what each satellite's code and phase should be at the linearisation
 * point, but for the receiver's clock and the filter's states. */
#include "atmosphere.h"
#include "attitude.h"
#include "geometry.h"
#include "stages.h"

/* In m per square root of a second: a caesium clock, the worst kind in orbit. */
#define UNKNOWN_CLOCK_WALK 0.007
#define UNKNOWN_TURN_M2 1.0

typedef struct {
    leonav_attitude attitude;
    leonav_site site;
    double radius_m;
} receiver_place;

/* IERS Conventions 2010, 11.17. */
static double shapiro_delay_m(double receiver_radius_m, const leonav_ray *ray)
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

static int is_visible(const leonav_filter *filter, const receiver_place *place,
                      const leonav_sight *sight)
{
    const leonav_config *config = &filter->config;
    if (filter->on_ground) {
        return sight->sin_elevation >= sin(config->ground_elevation_mask_deg * DEGREE);
    }
    if (sight->sin_elevation >= 0.0 && config->elevation_mask_deg <= 0.0) return 1;
    if (sight->sin_elevation < sin(config->elevation_mask_deg * DEGREE)) return 0;
    double lowest[3];
    add_scaled(filter->motion.position_m, -place->radius_m * smaller(sight->sin_elevation, 0.0),
               sight->direction, lowest);
    return sight->sin_elevation >= 0.0 || leonav_height(lowest) >= config->grazing_height_m;
}

/* The new ephemeris's range less the old one's. The old orbit is carried on from the last epoch by
 * Hermite's rule, which is good to a millimetre over a minute. */
static double ephemeris_step_m(const leonav_last_sight *last, const leonav_satellite_state *state,
                               const double direction[3], double span_s)
{
    double before[3], after[3], step_m[3];
    leonav_acceleration(last->position_m, last->velocity_m_s, before);
    leonav_acceleration(state->position_m, state->velocity_m_s, after);
    for (int axis = 0; axis < 3; axis++) {
        step_m[axis] = state->position_m[axis] - last->position_m[axis] -
                       0.5 * span_s * (last->velocity_m_s[axis] + state->velocity_m_s[axis]) -
                       square(span_s) / 12.0 * (before[axis] - after[axis]);
    }
    const double clock_step_m = state->clock_m - last->clock_m - span_s * last->clock_rate_m_s;
    return dot(direction, step_m) - clock_step_m;
}

static void note_ephemeris(leonav_filter *filter, leonav_channel *channel,
                           const leonav_satellite_state *state)
{
    leonav_sight *sight = &channel->sight;
    const leonav_last_sight *last = &channel->last_sight;
    sight->source = (uint8_t)state->source;
    sight->walk_m2_s =
        (float)(state->clock_walk_m2_s > 0.0 ? state->clock_walk_m2_s : square(UNKNOWN_CLOCK_WALK));
    sight->seam_m2_s = (float)larger(state->seam_walk_m2_s, 0.0);
    if (last->source != state->source) {
        /* Nothing says how its errors relate to those of the last epoch. */
        channel->has_states = 0;
        channel->has_residual = 0;
    } else if (last->issue != state->issue) {
        sight->ephemeris_step_m =
            (float)ephemeris_step_m(last, state, sight->direction, filter->interval_s);
    }
    if (channel->has_states) return;
    channel->code_bias_m =
        (float)(is_iono_free(filter) ? (double)state->iono_free_bias_m[channel->bands.second_band]
                                     : state->code_bias_m);
}

static void project_on_orbit(const leonav_ray *ray, leonav_sight *sight)
{
    double axes[3][3];
    leonav_orbital_axes(ray->position_m, ray->velocity_m_s, axes);
    sight->along_part = (float)dot(axes[1], ray->direction);
    sight->cross_part = (float)dot(axes[2], ray->direction);
}

static void model_channel(leonav_filter *filter, const leonav_inputs *inputs,
                          const receiver_place *place, double near_cycles, leonav_channel *channel)
{
    const leonav_satellite_state *state = &inputs->states[channel->input];
    const leonav_motion *motion = &filter->motion;
    leonav_sight *sight = &channel->sight;
    leonav_ray ray;
    double axes[3][3];
    leonav_trace(state, motion->position_m, motion->delay_s, &ray);
    leonav_satellite_axes(channel->satellite, ray.position_m, ray.velocity_m_s,
                          place->attitude.sun_m, axes);

    memcpy(sight->direction, ray.direction, sizeof sight->direction);
    sight->sin_elevation =
        (float)dot(ray.direction, filter->on_ground ? place->site.up : place->attitude.orbital[0]);
    sight->visible = is_visible(filter, place, sight);
    sight->range_m = ray.distance_m - ray.clock_m + shapiro_delay_m(place->radius_m, &ray) +
                     antenna_delay_m(state, ray.direction, axes);
    if (filter->on_ground) {
        sight->range_m += leonav_troposphere_delay(&place->site, sight->sin_elevation);
    }
    sight->range_rate_m_s = dot(ray.direction, ray.velocity_m_s) - state->clock_rate_m_s;
    sight->wind_up_cycles =
        leonav_wind_up(ray.direction, axes[0], axes[1], &place->attitude, near_cycles);

    const double to_signal = square(wavelength_m(channel->satellite) * L1_HZ / LIGHT_M_S);
    const double share = filter->on_ground ? 1.0 : filter->config.klobuchar_scale;
    sight->mapping =
        (float)(to_signal * leonav_ionosphere_mapping(sight->sin_elevation, filter->on_ground));
    sight->high_mapping = (float)(to_signal * leonav_plasmasphere_mapping(sight->sin_elevation));
    if (share > 0.0 && !is_iono_free(filter)) {
        sight->klobuchar_m = (float)(to_signal * share *
                                     leonav_klobuchar_delay(inputs->klobuchar, &place->site,
                                                            ray.direction, filter->time.seconds));
    }
    note_ephemeris(filter, channel, state);
    if (has_rough_orbit(channel)) project_on_orbit(&ray, sight);
}

void leonav_model(leonav_filter *filter, const leonav_inputs *inputs)
{
    receiver_place place;
    const int located = filter->motion.has_position;
    if (located) {
        leonav_find_site(filter->motion.position_m, &place.site);
        filter->on_ground = place.site.height_m < GROUND_HEIGHT_M;
        leonav_receiver_attitude(filter, &filter->motion, inputs->epoch, &place.attitude);
        memcpy(filter->orbital_axes, place.attitude.orbital, sizeof filter->orbital_axes);
        memcpy(filter->antenna_axes, place.attitude.antenna, sizeof filter->antenna_axes);
        /* The first velocity shows which way the antenna is turned, and so moves every wind-up. */
        if (filter->motion.has_velocity != filter->had_track)
            filter->shared_kick_m2 += UNKNOWN_TURN_M2;
        filter->had_track = filter->motion.has_velocity;
        place.radius_m = norm(filter->motion.position_m);
    }
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        const double near_cycles = channel->sight.wind_up_cycles;
        memset(&channel->sight, 0, sizeof channel->sight);
        channel->sight.mapping = 1.0;
        if (located && channel->has_ephemeris)
            model_channel(filter, inputs, &place, near_cycles, channel);
    }
}

void leonav_keep_sights(leonav_filter *filter, const leonav_inputs *inputs)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        const leonav_satellite_state *state = &inputs->states[channel->input];
        leonav_last_sight *last = &channel->last_sight;
        memset(last, 0, sizeof *last);
        if (!channel->sight.source) continue;
        memcpy(last->position_m, state->position_m, sizeof last->position_m);
        memcpy(last->velocity_m_s, state->velocity_m_s, sizeof last->velocity_m_s);
        last->clock_m = state->clock_m;
        last->clock_rate_m_s = (float)state->clock_rate_m_s;
        for (int axis = 0; axis < 3; axis++)
            last->direction[axis] = (float)channel->sight.direction[axis];
        last->sin_elevation = channel->sight.sin_elevation;
        last->seam_m2_s = channel->sight.seam_m2_s;
        last->source = state->source;
        last->issue = state->issue;
    }
}
